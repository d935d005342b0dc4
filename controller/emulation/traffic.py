"""New packets: how many each flow brings in each slot."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...nodes.streams import BLOCK_SLOTS, Purpose, Stream


@dataclass(frozen=True)
class Flow:
    """Packets from one source to one destination."""

    source: int
    destination: int
    rate: float
    """Mean packets per slot: the whole part always, the fraction by a coin toss."""

    def scaled(self, factor: float) -> "Flow":
        return replace(self, rate=self.rate * factor)


class Arrivals:
    """The arrivals of all flows, drawn a block of slots at a time."""

    def __init__(self, flows: Sequence[Flow], seed: int) -> None:
        self._flows = flows
        self._streams = [Stream(seed, Purpose.ARRIVALS, number) for number in range(len(flows))]
        self._block = -1
        self._by_slot: dict[int, list[tuple[int, int]]] = {}

    def at(self, slot: int) -> Sequence[tuple[int, int]]:
        """The flows with new packets in a slot, in order, each with their number."""
        block, row = divmod(slot, BLOCK_SLOTS)
        if block != self._block:
            self._block, self._by_slot = block, defaultdict(list)
            for number, (flow, stream) in enumerate(zip(self._flows, self._streams)):
                whole, fraction = divmod(flow.rate, 1)
                counts = int(whole) + (stream.block(block)[:, 0] < fraction)
                rows = np.flatnonzero(counts)
                for busy_row, count in zip(rows.tolist(), counts[rows].tolist()):
                    self._by_slot[busy_row].append((number, count))
        return self._by_slot.get(row, ())
