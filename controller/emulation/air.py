"""The radio as it really is in each slot, and what nodes are told about it."""

from collections.abc import Sequence
from functools import partial
from heapq import heappop, heappush

from ...nodes.errors import InputError
from ...nodes.links import Link
from ...nodes.messages import NEW_LINKS, Beacons, Notice
from ...nodes.streams import Purpose
from .beacons import BeaconRelay
from .events import ChangingLinks, Event, overgrown_cause, overgrown_table
from .plan import Plan
from .reception import BurstyLinks, IndependentLinks, Reception, Replay, TabledSets, amended


class Air:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._relay = BeaconRelay(plan.model, plan.seed, lossy=plan.gossip == "lossy")
        self._first = [self._as_written(sender) for sender in range(plan.model.size)]
        self._receptions = list(self._first)
        self._real, self._told = ChangingLinks(plan.model), ChangingLinks(plan.model)
        self._events = list(plan.events)
        # Heaps, by slot and then by order.
        self._to_happen = sorted((e.slot, order, e) for order, e in enumerate(plan.events))
        self._to_tell: list[tuple[int, int, Event]] = []
        self._happened = 0
        # No node has a packet in slot 0, so the news of these can wait for its end.
        self._happen(0)

    def hearers(self, slot: int, senders: Sequence[int]) -> dict[int, Sequence[int]]:
        """Who hears each of the senders. Those that nobody hears are left out."""
        receptions = self._receptions
        return {sender: heard for sender in senders if (heard := receptions[sender].at(slot))}

    def relay(self, slot: int, beacons: Sequence[bytes]) -> list[Beacons | None]:
        """What each node hears of one slot's beacons."""
        return self._relay.relay(slot, beacons)

    def slot_ends(self, slot: int) -> Sequence[Notice]:
        """Move on to the next slot. Gives what every node is to be told before it."""
        if not self._events:
            return ()
        self._happen(slot + 1)
        changes = self._told.take(_due(self._to_tell, slot + 1))
        return ((NEW_LINKS, changes),) if changes else ()

    def apply(self, event: Event) -> None:
        """Let an event happen when the present slot ends, whatever slot it names."""
        crowded = overgrown_table(self._plan.model, [*self._events, event])
        if crowded is not None:
            raise InputError(overgrown_cause(self._plan.names[crowded]))
        heappush(self._to_happen, (0, len(self._events), event))
        self._events.append(event)

    def _happen(self, slot: int) -> None:
        # In the order of the file, and then those that were applied on the way.
        due = sorted(_due(self._to_happen, slot))
        if not due:
            return
        ranked = [(rank, event) for rank, (_, event) in enumerate(due, self._happened)]
        self._happened += len(ranked)
        for rank, event in ranked:
            heappush(self._to_tell, (slot + event.notice, rank, event))
        before = self._real.model.broadcasts
        listeners = set()
        for sender, broadcast in self._real.take(ranked):
            written = self._plan.model.broadcasts[sender].links
            draws_of = partial(self._draws_of, sender)
            first = self._first[sender]
            self._receptions[sender] = amended(first, written, broadcast.links, draws_of)
            listeners |= {sender, *dict(before[sender].links), *dict(broadcast.links)}
        self._relay.follow(self._real.model, sorted(listeners))

    def _as_written(self, sender: int) -> Reception:
        links, table = self._plan.model.broadcasts[sender]
        if sender in self._plan.replays:
            return Replay(self._plan.replays[sender])
        if table is not None:
            return TabledSets(self._plan.seed, sender, table)
        return self._draws_of(sender, links)

    def _draws_of(self, sender: int, links: Sequence[Link], part: int = 0) -> Reception:
        if self._plan.bursts and links:
            return BurstyLinks(self._plan.seed, sender, links, self._plan.bursts, part)
        return IndependentLinks(self._plan.seed, Purpose.RECEPTION, sender, links, part)


def _due(heap: list[tuple[int, int, Event]], slot: int) -> list[tuple[int, Event]]:
    due = []
    while heap and heap[0][0] <= slot:
        due.append(heappop(heap)[1:])
    return due
