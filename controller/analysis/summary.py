"""Sums up a comparison: one row for each policy and load, over its seeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev
from typing import Any

from ..results import FORMAT, RunResult, Verdict, as_json


@dataclass(frozen=True)
class Summary:
    policy: str
    load: float
    mean_delay: float | None
    """None where the backlog grows: that mean would only tell how long the run was."""
    ci95: tuple[float, float] | None
    verdict: Verdict


@dataclass(frozen=True, kw_only=True)
class Comparison:
    format: int = FORMAT
    runs: tuple[RunResult, ...]
    summary: tuple[Summary, ...]

    def to_json(self) -> dict[str, Any]:
        """What `slotmesh compare --json` prints."""
        return as_json(self)


def summarise(runs: Sequence[RunResult]) -> Comparison:
    groups: dict[tuple[str, float], list[RunResult]] = {}
    for run in runs:
        groups.setdefault((run.policy, run.load), []).append(run)
    return Comparison(runs=tuple(runs), summary=tuple(map(_summary, groups.values())))


def _summary(runs: Sequence[RunResult]) -> Summary:
    from scipy.special import stdtrit

    verdicts = {run.verdict for run in runs}
    verdict: Verdict = "unsure"
    if "growing" in verdicts or len(verdicts) == 1:
        verdict = "growing" if "growing" in verdicts else runs[0].verdict
    means = [run.delay.mean for run in runs if run.delay]
    mean = fmean(means) if means and verdict != "growing" else None
    interval = None
    if mean is not None and len(means) > 1:
        half = float(stdtrit(len(means) - 1, 0.975)) * stdev(means) / sqrt(len(means))
        interval = mean - half, mean + half
    return Summary(runs[0].policy, runs[0].load, mean, interval, verdict)
