"""Tells from the backlog over time whether a run is stable. docs/comparing.md gives the method."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from math import sqrt
from statistics import fmean, stdev

from ..results import Detail, RunResult, Verdict

_BATCHES = 20
_MIN_SLOTS = 200
_MIN_PACKETS = 50
_STAYS_PER_RUN = 25
_CLEAR_RISE = 4.0
_SUSPECT_RISE = 2.5
_SUSTAINED = 0.6
_DRIFT = 1.05
_GRACE_BINS = 10
_FULL = 0.95


def judge(backlog: Sequence[float], admitted: int, slots: int) -> Verdict:
    """`backlog` is the network's mean in equal time bins over the whole run."""
    if slots < _MIN_SLOTS or admitted < _MIN_PACKETS:
        return "unsure"
    width = len(backlog) // _BATCHES
    batches = [fmean(backlog[start : start + width]) for start in range(0, len(backlog), width)]
    rise = _rise(batches[_BATCHES // 4 :])

    # A backlog that is still filling up to a plateau rises too, but ever more slowly.
    half = _BATCHES // 2
    early_slope = batches[half - 1] / (half - 0.5)
    late_slope = (batches[-1] - batches[half]) / (half - 1)
    final_slope = (batches[-1] - batches[-5]) / 4
    if rise > _CLEAR_RISE and late_slope > _SUSTAINED * early_slope and final_slope > 0:
        return "growing"

    # By Little's law this is how long a packet stays, counting those that never leave.
    stay = fmean(backlog) * slots / admitted
    quarter = len(backlog) // 4
    came_back = min(backlog[-quarter:]) <= _DRIFT * fmean(backlog[quarter : 2 * quarter])
    if came_back and rise < _SUSPECT_RISE and stay * _STAYS_PER_RUN < slots:
        return "stable"
    return "unsure"


def judge_together(runs: Sequence[RunResult]) -> Verdict:
    """For runs that differ only in seed. Their mean backlog shows a rise that each alone hides."""
    verdicts = [run.verdict for run in runs]
    if "growing" in verdicts:
        return "growing"
    if 3 * verdicts.count("stable") >= 2 * len(runs):
        return "stable"
    backlog = [fmean(bins) for bins in zip(*(run.detail.backlog for run in runs))]
    admitted = min(run.packets.generated - run.packets.dropped for run in runs)
    return "growing" if judge(backlog, admitted, runs[0].slots) == "growing" else "unsure"


def is_warming_up(detail: Detail, warmup: int, until: int) -> bool:
    """Whether the backlog, which starts empty, first nears its later level well after `warmup`.

    From slot `until` the network or its traffic changes, and a rise is no longer its filling up.
    """
    first, stop = (bisect_left(detail.bin_starts, slot) for slot in (warmup, until))
    measured = detail.backlog[first:stop]
    if len(measured) < 2 * _GRACE_BINS:
        return False
    later = fmean(measured[len(measured) // 2 :])
    return max(detail.backlog[: first + _GRACE_BINS]) < _FULL * later


def _rise(batches: Sequence[float]) -> float:
    """Student's t of the steps between batches. It stays near 0 for any steady backlog."""
    steps = [later - earlier for earlier, later in pairwise(batches)]
    return fmean(steps) * sqrt(len(steps)) / max(stdev(steps), 1e-9)
