"""Gossip that carries backlogs."""

from collections.abc import Sequence
from functools import cache
from struct import Struct, unpack

import numpy as np

from ..queues import Queues
from ..routes import Routes
from .base import Gossip

_STAMPED = np.dtype("<u8")
_ENTRY = Struct("<II")  # backlog, slot


class NeighbourBacklogs(Gossip):
    """A beacon holds the sender's own backlogs: 4 bytes for each destination."""

    def __init__(self, node: int, size: int, queues: Queues) -> None:
        super().__init__(node, size, queues)
        self._known: list[list[int]] = []
        self._layout = Struct("")
        self._unread: tuple[Sequence[int], bytes] | None = None

    def follow(self, routes: Sequence[Routes]) -> None:
        self._read()
        self._known += [[0] * self._size for _ in routes[len(self._known) :]]
        self._layout = Struct(f"<{len(routes)}I")

    def beacon(self, slot: int) -> bytes:
        return self._layout.pack(*self._queues.backlogs)

    def hear(self, senders: Sequence[int], beacons: bytes) -> None:
        # Most beacons are outdated by the next before this node has a packet to decide on.
        if self._unread and self._unread[0] != senders:
            self._read()
        self._unread = senders, beacons

    def _read(self) -> None:
        if self._unread:
            senders, beacons = self._unread
            self._unread = None
            backlogs, count = unpack(f"<{len(beacons) // 4}I", beacons), len(self._known)
            for queue, known in enumerate(self._known):
                for sender, backlog in zip(senders, backlogs[queue::count]):
                    known[sender] = backlog

    def _heard_backlog(self, queue: int) -> list[int]:
        self._read()
        return self._known[queue]


class FloodedBacklogs(Gossip):
    """A beacon holds the newest backlog known for every node and destination: 8 bytes each.

    The slot stands in the high half of an entry, so the newer of two entries is the greater.
    """

    def __init__(self, node: int, size: int, queues: Queues) -> None:
        super().__init__(node, size, queues)
        # numpy only merges. In a process that has just woken, each of its calls is dear.
        self._table = bytearray()
        self._entries = np.frombuffer(self._table, _STAMPED)
        self._row = _low_halves(size)

    def follow(self, routes: Sequence[Routes]) -> None:
        self._table = self._table.ljust(len(routes) * self._row.size, b"\0")
        self._entries = np.frombuffer(self._table, _STAMPED)

    def beacon(self, slot: int) -> bytes:
        table, place = self._table, self._node * _ENTRY.size
        for backlog in self._queues.backlogs:
            _ENTRY.pack_into(table, place, backlog, slot)
            place += self._row.size
        return bytes(table)

    def hear(self, senders: Sequence[int], beacons: bytes) -> None:
        entries = self._entries
        tables = np.ndarray((len(senders) + 1, len(entries)), _STAMPED, beacons + self._table)
        np.maximum.reduce(tables, out=entries)

    def _heard_backlog(self, queue: int) -> list[int]:
        return list(self._row.unpack_from(self._table, queue * self._row.size))


@cache
def _low_halves(size: int) -> Struct:
    return Struct("<" + "I4x" * size)


class TrueBacklogs(Gossip):
    """The paper's ideal: no beacons, and the channel gives a node every backlog as it decides."""

    def __init__(self, node: int, size: int, queues: Queues) -> None:
        super().__init__(node, size, queues)
        self._row = Struct(f"<{size}I")
        self._table = b""

    def hear(self, senders: Sequence[int], beacons: bytes) -> None:
        self._table = beacons

    def _heard_backlog(self, queue: int) -> list[int]:
        start = queue * self._row.size
        if start >= len(self._table):
            return super()._heard_backlog(queue)
        return list(self._row.unpack_from(self._table, start))
