"""Carries beacons, as bytes that the channel never reads, across one link."""

from collections.abc import Sequence
from struct import pack

from ...nodes.links import Link, LinkModel
from ...nodes.messages import Beacons
from ...nodes.streams import Purpose
from .reception import IndependentLinks


def beacon_links(model: LinkModel, listener: int) -> list[Link]:
    """Whose beacons a node can hear. A one-way link carries them back with its own chance."""
    return sorted((dict(model.broadcasts[listener].links) | dict(model.senders[listener])).items())


class BeaconRelay:
    def __init__(self, model: LinkModel, seed: int, *, lossy: bool) -> None:
        links = [beacon_links(model, listener) for listener in range(model.size)]
        self._neighbours = [tuple(sender for sender, _ in own) for own in links]
        self._draws = lossy and [
            IndependentLinks(seed, Purpose.BEACONS, listener, own)
            for listener, own in enumerate(links)
        ]

    def relay(self, slot: int, beacons: Sequence[bytes]) -> list[Beacons | None]:
        """What each node hears of one slot's beacons."""
        heard = [draws.at(slot) for draws in self._draws] if self._draws else self._neighbours
        beacon_of, join = beacons.__getitem__, b"".join
        return [(senders, join(map(beacon_of, senders))) if senders else None for senders in heard]


def true_backlogs(backlogs: Sequence[Sequence[int]]) -> Beacons:
    """What `exact` gossip gives in place of beacons: a row of backlogs for each destination."""
    return (), b"".join([pack(f"<{len(row)}I", *row) for row in zip(*backlogs)])
