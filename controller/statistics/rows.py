"""The rows of a comparison, and how they are put into words for the terminal and the report.

The fields of a row are those of the JSON.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..files.plain_text import listed
from ..model.axes import AXIS_NAMES, Condition, Point, Value, names_setting
from .intervals import Interval, half_width
from .results import Verdict

MANY_DROPS = 0.01
"""From this share on, a verdict is never given without it."""
DISAGREEMENT = 1.1
"""The ratio between the mean stay and the mean delay from which both are shown."""

VERDICTS = (
    "Stable: the backlog is steady, every flow gets through, and the run is long enough for its "
    "interval.",
    "Growing: the backlog keeps rising, so there is no steady delay to show.",
    "Unsure: the run shows neither.",
)
STAY = (
    "Stay is the mean time in the network of all packets, delivered or not, by Little's law. "
    "It should be near the delay."
)
SOME_BOUNDS = (
    "Load is the traffic as a share of the most that any policy could carry, or with a † of an "
    "upper bound on that, which leaves out how senders disturb each other."
)
AUTO = "--slots auto runs for as long as it takes to tell."


@dataclass(frozen=True, kw_only=True)
class _Row:
    """A field for each of the `AXES`."""

    load: float
    gossip: str
    period: int
    links: str = "told"
    varied: dict[str, Value] = field(default_factory=dict, hash=False)
    """The value of each key that the study varies."""

    @property
    def condition(self) -> Condition:
        return Condition((*(getattr(self, name) for name in AXIS_NAMES), Point(self.varied)))


@dataclass(frozen=True, kw_only=True)
class Summary(_Row):
    """One policy under one condition, over its seeds."""

    policy: str
    seeds: int
    mean_delay: float | None
    """None where the backlog grows: that mean would only tell how long the run was."""
    ci95: Interval | None
    mean_stay: float | None = None
    """The mean of the runs' own. None where the backlog grows."""
    verdict: Verdict
    reason: str = ""
    """For the verdict, as a clause."""
    stalled: bool = False
    """In some run, a flow is not getting through at the end. `reason` names it."""
    queued: float
    """Packets still in the network when a run ends, on average."""
    dropped_share: float
    """Of the packets born after the warm-up."""
    gossip_bytes: float
    """Per node and slot."""
    transmissions_per_packet: float | None = None
    """On shared air, for each packet delivered."""
    load_is_bound: bool = False
    networks: int = 1
    """How many the interval covers: more than one if each seed had its own."""

    @property
    def stay_disagrees(self) -> bool:
        return disagree(self.mean_stay, self.mean_delay)

    @property
    def drops_many(self) -> bool:
        return self.dropped_share >= MANY_DROPS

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


@dataclass(frozen=True, kw_only=True)
class Confirmation:
    """The start of each policy's first run gave the same digest on real sockets."""

    backend: str
    slots: int
    seed: int
    digests: dict[str, str]
    """By policy."""
    text: str


@dataclass(frozen=True)
class Unfinished:
    """A stored sweep lacks some of its runs."""

    finished: int
    planned: int
    may_need_more: bool
    """`--precision` may add seeds once those are played."""

    @property
    def runs_text(self) -> str:
        return f"{self.finished:,} of {'at least ' * self.may_need_more}{self.planned:,} runs"

    @property
    def label(self) -> str:
        """For a table or a figure."""
        return f"Unfinished sweep: only {self.runs_text} have finished."

    @property
    def warning(self) -> str:
        return (
            f"Only {self.runs_text} have finished, so the sweep is unfinished and no winner is "
            "named. To resume, run the command that began it, or last extended it, again."
        )


def disagree(stay: float | None, delay: float | None) -> bool:
    """Whether the delay of the delivered packets misstates how long packets stay."""
    if stay is None or delay is None:
        return bool(stay)
    return max(stay, delay) > DISAGREEMENT * min(stay, delay)


def why_stay_differs(stay: float, delay: float | None, dropped_share: float, queued: float) -> str:
    if delay is None:
        return "no measured packet has arrived"
    if stay < delay:
        return (
            "dropped packets leave early"
            if dropped_share
            else "the end of the run cuts stays short"
        )
    if not queued and not dropped_share:
        return "packets that were left over from the warm-up count only in the stay"
    lost = ", or are dropped after a wait," if dropped_share else ""
    return f"packets that are left waiting{lost} count only in the stay"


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


def remarks(rows: Sequence[Summary], most: int = 6) -> list[str]:
    """Why rows are unsure, stalled, flattered or losing packets. Rows that are alike share one."""
    name_setting = names_setting(row.condition for row in rows)
    by_cause: dict[str, list[str]] = {}
    # A reader who sees only the first few must see the stalls.
    for row in sorted(rows, key=lambda row: (not row.stalled, not row.stay_disagrees)):
        if cause := "; ".join(_causes(row)):
            where = row.condition.text(with_setting=name_setting)
            by_cause.setdefault(cause, []).append(f"{row.policy} at {where}")
    said = [f"{listed(names)}: {cause}." for cause, names in by_cause.items()]
    if more := sum(map(len, [*by_cause.values()][most:])):
        said[most:] = [f"For {more:,} more, see the reason and mean_stay in JSON or CSV."]
    return said


def bound_mark(rows: Sequence[Summary]) -> str:
    """For the loads that are a share of a bound, where only some are."""
    return "†" if len({row.load_is_bound for row in rows}) > 1 else ""


def load_cell(row: Summary, mark: str) -> str:
    return f"{row.load:g}{mark * row.load_is_bound}" if row.load else "-"


def verdict_text(row: Summary) -> str:
    """With a mark where it must not be read alone."""
    return row.verdict + ("*" if row.drops_many else "")


def drops_note(rows: Sequence[Summary]) -> str | None:
    if not (shares := [row.dropped_share for row in rows if row.drops_many]):
        return None
    most = f"{'up to ' if shares[1:] else ''}{share_text(max(shares))}"
    return f"* Full buffers drop {most} of the packets, and the delay covers only the rest."


def _causes(row: Summary) -> Iterator[str]:
    if row.stalled or row.verdict == "unsure" or (row.verdict == "growing" and row.load > 1):
        yield row.reason
    if row.mean_stay and row.stay_disagrees:
        why = why_stay_differs(row.mean_stay, row.mean_delay, row.dropped_share, row.queued)
        yield f"stay and delay differ, since {why}"
