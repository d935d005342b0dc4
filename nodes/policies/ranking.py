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
    """Cut a line into classes, lowest first. A class joins the one before if that weighs more."""
    totals = weighting.totals
    classes = [RankClass(0, 1, 0)]
    for stop in range(2, len(line) + 1):
        start, held = stop - 1, backlog[line[stop - 1]]
        while True:
            before, _, held_before = classes[-1]
            if held_before * (totals[stop] - totals[start]) <= held * (
                totals[start] - totals[before]
            ):
                break
            classes.pop()
            start, held = before, held + held_before
        classes.append(RankClass(start, stop, held))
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
    classes = merge(line, backlog, weighting)
    stops = [stop for _, stop, _ in classes]
    weights = []
    for node in nodes:
        start, stop, held = classes[bisect_right(stops, line.index(node))]
        weights.append(held * factor / (totals[stop] - totals[start]))
    return weights
