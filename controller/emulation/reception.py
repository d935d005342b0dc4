"""Draws who hears a broadcast."""

from collections.abc import Sequence
from itertools import accumulate, compress
from typing import Protocol

import numpy as np

from ...nodes.links import Broadcast, Link, Outcome
from ...nodes.streams import BLOCK_SLOTS, Purpose, Stream


class Reception(Protocol):
    def at(self, slot: int) -> Sequence[int]:
        """The nodes at the far end of the links that work in a slot, in node order."""


class IndependentLinks:
    """Each link works or fails by a draw of its own."""

    def __init__(self, seed: int, purpose: Purpose, node: int, links: Sequence[Link]) -> None:
        self._ends = [end for end, _ in links]
        self._chances = np.array([p for _, p in links])
        self._stream = Stream(seed, purpose, node, span=len(links))
        self._block = -1
        self._works = b""

    def at(self, slot: int) -> Sequence[int]:
        block, row = divmod(slot, BLOCK_SLOTS)
        if block != self._block:
            self._block = block
            self._works = (self._stream.block(block) < self._chances).tobytes()
        span = len(self._ends)
        return tuple(compress(self._ends, self._works[row * span : (row + 1) * span]))


class TabledSets:
    """One draw picks a whole set of hearers, or nobody with the chance that is left."""

    def __init__(self, seed: int, node: int, table: Sequence[Outcome]) -> None:
        self._sets = [*(members for members, _ in table), ()]
        self._bounds = np.array(list(accumulate(p for _, p in table)))
        self._stream = Stream(seed, Purpose.RECEPTION, node)
        self._block = -1
        self._picks: list[int] = []

    def at(self, slot: int) -> Sequence[int]:
        block, row = divmod(slot, BLOCK_SLOTS)
        if block != self._block:
            draws = self._stream.block(block)[:, 0]
            self._block, self._picks = block, self._bounds.searchsorted(draws, "right").tolist()
        return self._sets[self._picks[row]]


def reception_of(seed: int, sender: int, broadcast: Broadcast) -> Reception:
    if broadcast.table is None:
        return IndependentLinks(seed, Purpose.RECEPTION, sender, broadcast.links)
    return TabledSets(seed, sender, broadcast.table)
