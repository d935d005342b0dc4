"""Gossip that carries backlogs."""

from collections.abc import Sequence
from struct import Struct

import numpy as np

from ..queues import Queues
from ..routes import Routes
from .base import Gossip

_STAMPED = np.dtype("<u8")
_BACKLOG_BITS = 32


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
            for sender, backlogs in zip(senders, self._layout.iter_unpack(beacons)):
                for known, backlog in zip(self._known, backlogs):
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
        self._table = np.zeros(0, _STAMPED)

    def follow(self, routes: Sequence[Routes]) -> None:
        unheard = np.zeros(len(routes) * self._size - len(self._table), _STAMPED)
        self._table = np.concatenate([self._table, unheard], dtype=_STAMPED)

    def beacon(self, slot: int) -> bytes:
        table, entry, stamp = self._table, self._node, slot << _BACKLOG_BITS
        for backlog in self._queues.backlogs:
            table[entry] = stamp | backlog
            entry += self._size
        return table.tobytes()

    def hear(self, senders: Sequence[int], beacons: bytes) -> None:
        table = self._table
        tables = np.ndarray((len(senders) + 1, len(table)), _STAMPED, beacons + table.tobytes())
        np.maximum.reduce(tables, out=table)

    def _heard_backlog(self, queue: int) -> list[int]:
        start = 2 * queue * self._size
        low_halves: list[int] = self._table.view("<u4")[start : start + 2 * self._size : 2].tolist()
        return low_halves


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
