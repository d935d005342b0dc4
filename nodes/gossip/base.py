"""What every kind of gossip does."""

from collections.abc import Sequence

from ..queues import Queues
from ..routes import Routes


class Gossip:
    """No beacons at all: a node knows its own backlogs, and assumes 0 for the others."""

    def __init__(self, node: int, size: int, queues: Queues) -> None:
        self._node = node
        self._size = size
        self._queues = queues

    def follow(self, routes: Sequence[Routes]) -> None:
        """Take the routes of each queue, after a new destination or a new link model."""

    def beacon(self, slot: int) -> bytes | None:
        """The beacon to send in `slot`, from the state at its start."""
        return None

    def hear(self, senders: Sequence[int], beacons: bytes) -> None:
        """Take the beacons of one slot, end to end."""

    def backlog(self, queue: int) -> Sequence[int]:
        backlog = self._heard_backlog(queue)
        backlog[self._node] = self._queues.backlogs[queue]
        return backlog

    def total_backlog(self) -> Sequence[int]:
        count = len(self._queues.backlogs)
        if count == 1:
            return self.backlog(0)
        return list(map(sum, zip(*map(self.backlog, range(count)))))

    def advertised_costs(self, queue: int, nodes: Sequence[int]) -> Sequence[float] | None:
        """The costs of this node and its neighbours, where beacons carry costs."""
        return None

    def _heard_backlog(self, queue: int) -> list[int]:
        return [0] * self._size
