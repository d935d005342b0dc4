"""A node's queues, one for each destination, in a buffer that they share."""

from collections import deque

from .messages import BORN, DESTINATION, Discipline, Packet


class Queues:
    """Queues are numbered in the order in which their destinations came into use."""

    def __init__(self, buffer: int | None, discipline: Discipline) -> None:
        self.backlogs: list[int] = []
        self.total = 0
        self._buffer = buffer
        self._push = deque.append if discipline == "fifo" else deque.appendleft
        self._queues: list[deque[Packet]] = []
        self._numbers: dict[int, int] = {}

    def open(self, destination: int) -> None:
        self._numbers[destination] = len(self._queues)
        self._queues.append(deque())
        self.backlogs.append(0)

    def put(self, packet: Packet) -> bool:
        """Queue a packet, unless the buffer is full."""
        if self.total == self._buffer:
            return False
        queue = self._numbers[packet[DESTINATION]]
        self._push(self._queues[queue], packet)
        self.backlogs[queue] += 1
        self.total += 1
        return True

    def take(self, queue: int) -> Packet:
        self.backlogs[queue] -= 1
        self.total -= 1
        return self._queues[queue].popleft()

    def head_born(self, queue: int) -> int:
        """The slot of birth of the packet that would leave next."""
        return self._queues[queue][0][BORN]
