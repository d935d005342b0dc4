"""How many seeds a condition needs. A sweep and the reader of its folder both go by this."""

from collections.abc import Mapping, Sequence
from math import ceil

from .comparison import summary_row
from .intervals import half_width
from .results import RunResult
from .rows import Summary

BySeed = Mapping[int, RunResult]
"""One policy's runs, by their seed's number from 0."""


def seeds_needed(
    policies: Sequence[BySeed], seeds: int, precision: float | None, max_seeds: int
) -> int:
    """Seeds are added in rounds, from `seeds` up. This ends the first round that lacks a run."""
    # A study that has grown may hold more seeds than its precision now asks for.
    held = min(max((number + 1 for runs in policies for number in runs), default=0), max_seeds)
    while precision and all(number in runs for runs in policies for number in range(seeds)):
        rows = [summary_row([runs[number] for number in range(seeds)]) for runs in policies]
        if (more := min(_next_round(rows, precision), max_seeds)) <= seeds:
            more = held
        if more <= seeds:
            break
        seeds = more
    return seeds


def _next_round(rows: Sequence[Summary], precision: float) -> int:
    seeds = rows[0].seeds
    if all(row.meets(precision) for row in rows):
        return seeds
    # Width falls with the root of the seeds. The estimate is rough, so at most double them.
    excess = max(
        half_width(row.ci95) / row.mean_delay / precision if row.ci95 else 2
        for row in rows
        if row.mean_delay
    )
    return max(ceil(seeds * min(excess**2, 2)), seeds + 1)
