"""The paper's rank orderings, by a sort and one pass, in exact arithmetic.

By (C1), `1/f(m, n)` is the sum of `1/f(j, 1)` for j from m to m + n - 1. So f is held as the
running totals of those numbers, in whole multiples of one unit.
"""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple

from ..routes import Routes


class Weighting(NamedTuple):
    """A function f: `f(m, n) = unit / (totals[m + n] - totals[m])`."""

    totals: tuple[int, ...]
    unit: int

    def f(self, below: int, size: int) -> Fraction:
        return Fraction(self.unit, self.totals[below + size] - self.totals[below])


class RankClass(NamedTuple):
    """The nodes from `start` up to `stop` in a line, and their backlog together."""

    start: int
    stop: int
    backlog: int


@lru_cache(maxsize=8)
def geometric(k: Fraction, size: int) -> Weighting:
    """`f(m, n) = 1 / (k^m (k^n - 1))`, for up to `size` nodes."""
    unit = k.denominator**size
    totals = [unit]
    for _ in range(size):
        totals.append(totals[-1] * k.numerator // k.denominator)
    return Weighting(tuple(totals), unit)


def line_by_backlog(routes: Routes, backlog: Sequence[int]) -> list[int]:
    """The destination, then every node with a path, by backlog and then node order."""
    others = sorted(routes.connected - {routes.destination})
    return [routes.destination, *sorted(others, key=backlog.__getitem__)]


def line_by_reach(routes: Routes, backlog: Sequence[int]) -> list[int]:
    """The destination, then always the least backlog among the nodes that reach the line."""
    senders, size = routes.model.senders, routes.model.size
    seen = [False] * size
    seen[routes.destination] = True
    line, frontier = [], [routes.destination]
    while frontier:
        node = heappop(frontier) % size
        line.append(node)
        for sender, _ in senders[node]:
            if not seen[sender]:
                seen[sender] = True
                heappush(frontier, backlog[sender] * size + sender)
    return line


def merge(line: Sequence[int], backlog: Sequence[int], weighting: Weighting) -> list[RankClass]:
    """Cut a line into classes, lowest first."""
    loaded = _loaded_classes(line, backlog, weighting.totals)
    empty = range(loaded[0][0] if loaded else len(line))
    return [*(RankClass(place, place + 1, 0) for place in empty), *map(RankClass._make, loaded)]


def _loaded_classes(
    line: Sequence[int], backlog: Sequence[int], totals: Sequence[int]
) -> list[tuple[int, int, int]]:
    """The classes that hold packets. A class joins the one before while that weighs more.

    An empty node always joins a loaded class before it, so it is taken along from the start.
    """
    starts = [place for place, node in enumerate(line) if place and backlog[node]]
    classes: list[tuple[int, int, int]] = []
    for start, stop in zip(starts, [*starts[1:], len(line)]):
        held = backlog[line[start]]
        while classes:
            before, _, held_before = classes[-1]
            span, span_before = totals[stop] - totals[start], totals[start] - totals[before]
            if held_before * span <= held * span_before:
                break
            classes.pop()
            start, held = before, held + held_before
        classes.append((start, stop, held))
    return classes


def scaled_weights(
    line: Sequence[int], backlog: Sequence[int], weighting: Weighting, nodes: Sequence[int]
) -> list[float]:
    """The weight of the class of each of `nodes`, times a factor that is the same for all.

    True weights underflow on large networks. The factor brings them to the size of a backlog,
    and is the same for every destination unless that would take it past 1e200.
    """
    totals = weighting.totals
    factor = totals[bisect_right(totals, totals[len(line)] * 10**200) - 1]
    classes = _loaded_classes(line, backlog, totals)
    starts = [start for start, _, _ in classes]
    weights = []
    for node in nodes:
        if number := bisect_right(starts, line.index(node)):
            start, stop, held = classes[number - 1]
            weights.append(held * factor / (totals[stop] - totals[start]))
        else:
            weights.append(0.0)
    return weights
