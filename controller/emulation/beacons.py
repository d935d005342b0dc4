"""Carries beacons, as bytes that the channel never reads, across one link."""

from collections.abc import Iterable, Sequence
from functools import partial
from struct import pack

from ...nodes.links import Link, LinkModel
from ...nodes.messages import Beacons
from ...nodes.streams import Purpose
from .reception import IndependentLinks, Reception, amended


def beacon_links(model: LinkModel, listener: int) -> list[Link]:
    """Whose beacons a node can hear. A one-way link carries them back with its own chance."""
    return sorted((dict(model.broadcasts[listener].links) | dict(model.senders[listener])).items())


class BeaconRelay:
    def __init__(self, model: LinkModel, seed: int, *, lossy: bool) -> None:
        self._seed = seed
        self._written = [beacon_links(model, listener) for listener in range(model.size)]
        self._neighbours = [tuple(sender for sender, _ in own) for own in self._written]
        self._first = [self._draws_of(*own) for own in enumerate(self._written)] if lossy else []
        self._draws = list(self._first)

    def follow(self, model: LinkModel, listeners: Iterable[int]) -> None:
        """Take a model in which the links to or from the listeners have changed."""
        for listener in listeners:
            links = beacon_links(model, listener)
            self._neighbours[listener] = tuple(sender for sender, _ in links)
            if self._draws:
                first, written = self._first[listener], self._written[listener]
                draws_of = partial(self._draws_of, listener)
                self._draws[listener] = amended(first, written, links, draws_of)

    def _draws_of(self, listener: int, links: Sequence[Link], part: int = 0) -> Reception:
        return IndependentLinks(self._seed, Purpose.BEACONS, listener, links, part)

    def relay(self, slot: int, beacons: Sequence[bytes]) -> list[Beacons | None]:
        """What each node hears of one slot's beacons."""
        heard = [draws.at(slot) for draws in self._draws] if self._draws else self._neighbours
        beacon_of, join = beacons.__getitem__, b"".join
        return [(senders, join(map(beacon_of, senders))) if senders else None for senders in heard]


def true_backlogs(backlogs: Sequence[Sequence[int]]) -> Beacons:
    """What `exact` gossip gives in place of beacons: a row of backlogs for each destination."""
    return (), b"".join([pack(f"<{len(row)}I", *row) for row in zip(*backlogs)])
