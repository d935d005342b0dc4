"""Carries beacons across one link.

A node's next beacon comes with its report. Each listener gets those of its neighbours with its
first request of the slot, so that it has heard them before it decides.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from struct import pack
from typing import Any

import numpy as np

from ...nodes.gossip.backlogs import newest_entries
from ...nodes.gossip.knowledge import PolicyNeeds
from ...nodes.messages import Announcements, Beacons, LinkState, Open, Report, build
from ...nodes.streams import Purpose
from ...nodes.topology.links import Link, LinkModel
from ..model.plan import Plan
from .links import LinkChange
from .observers import Backlogs
from .reception import IncomingLinks, links_into

BYTES_A_NUMBER = 8
_BYTES_A_LINK_STATE, _BYTES_A_LINK = 8, 12
"""A node and a slot, and then a node and a number for each link."""

_Picker = Callable[[Sequence[Any]], Sequence[Any]]
"""Takes the entries of some senders out of a list with one for every node."""


class BeaconCarrier:
    """For a policy that gossips nothing."""

    only_senders_listen = True
    """Whether beacons are needed for decisions alone, and not as a slot closes."""
    skips_idle_nodes = False
    """Whether that is so only for as long as the links stay as they are."""

    def openings(self, slot: int, backlogs: Backlogs) -> dict[int, Open]:
        """For a slot that the nodes could not start as they closed the last."""
        return {node: Open(slot, None) for node in range(len(backlogs.by_node))}

    def take_announcements(self, announcements: Mapping[int, Announcements | None]) -> None:
        """The replies to `openings`."""

    def send(self, slot: int, backlogs: Backlogs) -> int:
        """Start a slot. Gives the bytes in all of its beacons."""
        return 0

    def heard_by(self, listener: int) -> Beacons | None:
        """This slot's beacons, unless the listener has had them already."""
        return None

    def needs_every_node(self, slot: int) -> bool:
        """Whether idle nodes too must close this slot."""
        return False

    def take(self, reports: Mapping[int, Report]) -> None:
        """Keep the next slot's beacons."""

    def follow(self, change: LinkChange) -> None:
        """The true links have changed."""


class Relay(BeaconCarrier):
    """Every `period` slots, each node hears the beacons of its neighbours, or some of them."""

    def __init__(self, plan: Plan, needs: PolicyNeeds, links_are_fixed: bool) -> None:
        size, gossip = plan.model.size, plan.gossip
        self._period = gossip.period
        self._neighbours = [_neighbours(beacon_links(plan.model, node)) for node in range(size)]
        is_lossy = gossip.mode == "lossy"
        links_of = links_into if gossip.links == "learned" else beacon_links
        self._draws = IncomingLinks(plan, Purpose.BEACONS, links_of) if is_lossy else None
        self._backlogs = [b""] * size if needs.backlogs in ("backlog", "table") else []
        self._announcements: list[Announcements] = [()] * size if needs.announcements else []
        # An idle node's backlog beacon stays as it is, and where each slot brings all of its
        # neighbours' anew, it needs only those of the slot in which it next decides.
        is_renewed = links_are_fixed and not is_lossy and gossip.period == 1
        self.skips_idle_nodes = is_renewed and needs == ("backlog", False, False, False)
        self.only_senders_listen = self.skips_idle_nodes
        self._slot: int | None = None
        """The present slot, if it has beacons."""
        self._served: set[int] = set()

    def take_announcements(self, announcements: Mapping[int, Announcements | None]) -> None:
        for node, said in announcements.items():
            if said is not None:
                self._announcements[node] = said

    def send(self, slot: int, backlogs: Backlogs) -> int:
        if slot % self._period or not backlogs.destinations:
            self._slot = None
            return 0
        self._slot = slot
        self._served.clear()
        numbers = [len(said) for own in self._announcements for said in own if said]
        return sum(map(len, self._backlogs)) + BYTES_A_NUMBER * sum(numbers)

    def heard_by(self, listener: int) -> Beacons | None:
        if self._slot is None or listener in self._served:
            return None
        self._served.add(listener)
        if self._draws:
            senders = self._draws.at(listener, self._slot)
            pick = _picker(senders)
        else:
            senders, pick = self._neighbours[listener]
        if not senders:
            return None
        backlogs, said = self._backlogs, self._announcements
        joined = b"".join(pick(backlogs)) if backlogs else b""
        return build(Beacons, (senders, joined, said and pick(said), ()))

    def needs_every_node(self, slot: int) -> bool:
        # Beacons go out in this slot or the next: the one has to be heard, the other made.
        return not self.only_senders_listen and (slot + 1) % self._period <= 1

    def take(self, reports: Mapping[int, Report]) -> None:
        backlogs, announcements = self._backlogs, self._announcements
        for node, report in reports.items() if backlogs else ():
            if (beacon := report.beacon) is not None:
                backlogs[node] = beacon
        for node, report in reports.items() if announcements else ():
            if (said := report.announcements) is not None:
                announcements[node] = said

    def follow(self, change: LinkChange) -> None:
        if self._draws:
            self._draws.follow(change)
        for listener in () if self._draws else change.nodes:
            self._neighbours[listener] = _neighbours(beacon_links(change.model, listener))


class MergingRelay(Relay):
    """Gives a listener one table with the newest entries, which is all that it would keep of them.

    On sockets, each copy would have to be sealed, sent and opened.
    """

    def heard_by(self, listener: int) -> Beacons | None:
        if not (heard := super().heard_by(listener)):
            return None
        senders, tables, said, states = heard
        return build(Beacons, (senders, newest_entries(tables, len(senders)), said, states))


class LinkStateRelay(Relay):
    """With learned links, every node sends beacons, and each holds all the link states it knows.

    A listener would throw away those that are no newer than its own. They count as gossip, but are
    not sent to it, which keeps a request to a datagram or two.
    """

    def __init__(self, plan: Plan, needs: PolicyNeeds, links_are_fixed: bool) -> None:
        super().__init__(plan, needs, links_are_fixed)
        size = plan.model.size
        self._states: list[dict[int, LinkState]] = [{} for _ in range(size)]
        self._published = np.full((size, size), -1)
        """The slot of each of `_states`."""
        self._bytes = 0

    def send(self, slot: int, backlogs: Backlogs) -> int:
        size = super().send(slot, backlogs)
        if slot % self._period:
            return 0
        self._slot = slot  # links are measured before any destination is in use
        self._served.clear()
        return size + self._bytes

    def heard_by(self, listener: int) -> Beacons | None:
        if self._slot is None or listener in self._served:
            return None
        if not (heard := super().heard_by(listener)):
            return Beacons((), b"", ())  # silence too tells about the links
        senders, states = heard.senders, self._states
        offered = self._published.take(senders, 0)
        nodes = np.flatnonzero(np.maximum.reduce(offered) > self._published[listener]).tolist()
        if not nodes:
            return heard
        newest = offered.argmax(0).tolist()
        return Beacons(*heard[:3], [states[senders[newest[node]]][node] for node in nodes])

    def take(self, reports: Mapping[int, Report]) -> None:
        super().take(reports)
        for holder, report in reports.items():
            held = self._states[holder]
            for state in report.link_states or ():
                if before := held.get(state.node):
                    self._bytes += _BYTES_A_LINK * (len(state.senders) - len(before.senders))
                else:
                    self._bytes += _BYTES_A_LINK * len(state.senders) + _BYTES_A_LINK_STATE
                held[state.node], self._published[holder, state.node] = state, state.slot


class ExactGossip(Relay):
    """The paper's ideal: a node is given every true backlog as it decides."""

    def __init__(self, plan: Plan, needs: PolicyNeeds, links_are_fixed: bool) -> None:
        super().__init__(plan, needs, links_are_fixed)
        self.only_senders_listen = not needs.announcements
        self._true_backlogs = b""
        """A row for each destination."""

    def openings(self, slot: int, backlogs: Backlogs) -> dict[int, Open]:
        self._read(slot, backlogs)
        request = Open(slot, Beacons((), self._true_backlogs, ()))
        return dict.fromkeys(range(len(backlogs.by_node)), request)

    def send(self, slot: int, backlogs: Backlogs) -> int:
        self._read(slot, backlogs)
        return super().send(slot, backlogs) if self._announcements else 0

    def heard_by(self, listener: int) -> Beacons:
        if heard := super().heard_by(listener):
            return heard._replace(backlogs=self._true_backlogs)
        return build(Beacons, ((), self._true_backlogs, (), ()))

    def _read(self, slot: int, backlogs: Backlogs) -> None:
        if not slot % self._period:
            rows = zip(*backlogs.by_node)
            self._true_backlogs = b"".join([pack(f"<{len(row)}I", *row) for row in rows])


def beacon_carrier(
    plan: Plan, needs: PolicyNeeds, *, links_are_fixed: bool, on_sockets: bool = False
) -> BeaconCarrier:
    if plan.gossip.links == "learned":
        return LinkStateRelay(plan, needs, links_are_fixed)
    if needs.backlogs == "none" and not needs.announcements:
        return BeaconCarrier()
    if needs.backlogs == "table" and on_sockets:
        return MergingRelay(plan, needs, links_are_fixed)
    return (ExactGossip if needs.backlogs == "exact" else Relay)(plan, needs, links_are_fixed)


def beacon_links(model: LinkModel, listener: int) -> list[Link]:
    """Whose beacons a node can hear. A one-way link carries them back with its own chance."""
    return sorted((dict(model.broadcasts[listener].links) | dict(model.senders[listener])).items())


def _neighbours(links: Sequence[Link]) -> tuple[Sequence[int], _Picker]:
    senders = tuple(sender for sender, _ in links)
    return senders, _picker(senders)


def _picker(senders: Sequence[int]) -> _Picker:
    if len(senders) > 1:
        return itemgetter(*senders)
    return lambda entries: [entries[sender] for sender in senders]
