"""The channel of a live mesh. It does no I/O and reads no clock.

It differs from an ordinary channel only in where arrivals and events come from, so an ordinary
run that is given the same ones makes the same hand-offs.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import Any

from ...nodes.errors import InputError
from ...nodes.messages import NEW_DESTINATION, Beacons, HandOff, Intake, Packet
from ..emulation.channel import Channel, Requests
from ..emulation.events import Event
from ..emulation.plan import Plan
from ..limits import MAX_EVENTS
from .tally import Tally


class LiveChannel(Channel):
    def __init__(self, plan: Plan, tally: Tally) -> None:
        super().__init__(plan)
        self.recorder = self.tally = tally
        self.is_stopping = False
        """Set it to end the run when the present slot does."""
        self._asks_everyone = True
        self._wanted: dict[int, int] = {}
        """For each node that holds a packet back, the destination that it waits to be told."""
        self._events = len(plan.events)
        self._next_change = 1

    def apply(self, event: Event) -> int:
        """Let an event happen as soon as it can. Gives the first slot in which it holds."""
        if self._events >= MAX_EVENTS:
            raise InputError(f"a mesh takes at most {MAX_EVENTS:,} events and changes in all.")
        self._air.apply(event)
        self._events += 1
        return self._next_change

    def _slots(self) -> Iterable[int]:
        return takewhile(lambda slot: slot == 0 or not self.is_stopping, super()._slots())

    def _closing(
        self,
        slot: int,
        beacons: Sequence[Beacons | None],
        hand_offs: Mapping[int, HandOff],
        handed: Mapping[int, Sequence[Packet]],
    ) -> Requests:
        requests = super()._closing(slot, beacons, hand_offs, handed)
        self._next_change = slot + 2
        new = [d for d in dict.fromkeys(self._wanted.values()) if d not in self._destinations]
        if not new:
            return requests
        self._destinations += new
        notices = [*requests[0][-1], *((NEW_DESTINATION, destination) for destination in new)]
        return {node: (*request[:-1], notices) for node, request in requests.items()}

    def _take_reports(self, slot: int, reports: Mapping[int, Any]) -> None:
        intakes: list[Intake] = [reports[node][1] for node in range(len(reports))]
        # A replay announces destinations as its trace first names them, so held packets lead.
        for node in self._wanted:
            self.tally.sent(node, intakes[node][0][:1])
        for node, (sent, _, unroutable, overflowed) in enumerate(intakes):
            if sent:
                self.tally.sent(node, sent[node in self._wanted :])
            self.tally.refusals[node] = unroutable, overflowed
        self._wanted = {node: own[1] for node, own in enumerate(intakes) if own[1] is not None}
        super()._take_reports(slot, {node: report for node, (report, _) in reports.items()})
        self.tally.slot_ends(self._busy)
