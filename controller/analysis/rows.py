"""The rows of a comparison. Fields are those of its JSON."""

from dataclasses import dataclass
from typing import NamedTuple

from ..results import RunResult, Verdict
from .intervals import Interval, half_width


class Condition(NamedTuple):
    """What policies are compared under."""

    load: float
    gossip: str
    period: int

    @classmethod
    def of(cls, run: RunResult) -> "Condition":
        return cls(run.load, run.gossip.mode, run.gossip.period)

    @property
    def gossip_text(self) -> str:
        return f"{self.gossip} gossip" + (f" every {self.period} slots" if self.period > 1 else "")


@dataclass(frozen=True, kw_only=True)
class _Row:
    load: float
    gossip: str
    period: int

    @property
    def condition(self) -> Condition:
        return Condition(self.load, self.gossip, self.period)


@dataclass(frozen=True, kw_only=True)
class Summary(_Row):
    """One policy under one condition, over its seeds."""

    policy: str
    seeds: int
    mean_delay: float | None
    """None where the backlog grows: that mean would only tell how long the run was."""
    ci95: Interval | None
    verdict: Verdict
    queued: float
    """Packets still in the network when a run ends, on average."""
    dropped_share: float
    gossip_bytes: float
    """Per node and slot."""

    def meets(self, precision: float) -> bool:
        """Whether the interval is within that share of the mean. With no mean, seeds won't help."""
        if self.mean_delay is None:
            return True
        return self.ci95 is not None and half_width(self.ci95) <= precision * self.mean_delay


@dataclass(frozen=True, kw_only=True)
class Difference(_Row):
    """How much longer packets take under `policy` than under `baseline`, on the same seeds."""

    policy: str
    baseline: str
    mean: float
    ci95: Interval | None

    @property
    def is_clear(self) -> bool:
        return self.ci95 is not None and self.ci95[0] > 0


@dataclass(frozen=True, kw_only=True)
class Finding(_Row):
    winner: str | None
    text: str


def slots_text(slots: float) -> str:
    return f"{slots:,.0f}" if abs(slots) >= 1000 else f"{slots:.2f}"


def margin_text(interval: Interval | None) -> str:
    if interval is None:
        return ""
    half = half_width(interval)
    return f"± {half:.1g}" if 0.0001 <= half < 0.005 else f"± {slots_text(half)}"


def estimate_text(mean: float, interval: Interval | None) -> str:
    return f"{slots_text(mean)} {margin_text(interval)}".rstrip()


def share_text(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"
