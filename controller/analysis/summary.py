"""Sums up a comparison: a row for each policy and condition, differences, and findings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean
from typing import Any

from ..plain_text import listed
from ..results import FORMAT, RunResult, as_json
from .findings import by_delay, find
from .intervals import mean_delay, paired_difference
from .rows import Condition, Difference, Finding, Summary
from .verdict import judge_together

RunsByPolicy = Mapping[str, Sequence[RunResult]]


@dataclass(frozen=True, kw_only=True)
class Comparison:
    format: int = FORMAT
    runs: tuple[RunResult, ...]
    summary: tuple[Summary, ...]
    differences: tuple[Difference, ...]
    findings: tuple[Finding, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs):,} runs. {headline(self).text}>"

    def to_json(self) -> dict[str, Any]:
        """What `slotmesh compare --json` prints."""
        return as_json(self)


def group_runs(runs: Iterable[RunResult]) -> dict[Condition, dict[str, list[RunResult]]]:
    groups: dict[Condition, dict[str, list[RunResult]]] = {}
    for run in runs:
        groups.setdefault(Condition.of(run), {}).setdefault(run.policy, []).append(run)
    return groups


def summarise(runs: Sequence[RunResult], precision: float | None = None) -> Comparison:
    """`precision` is the share of its mean that each interval was meant to be within."""
    groups = group_runs(runs)
    name_gossip = len({condition[1:] for condition in groups}) > 1
    summary, differences, findings = [], [], []
    for by_policy in groups.values():
        rows = [summary_row(own) for own in by_policy.values()]
        gaps = list(_differences(rows, by_policy))
        summary += rows
        differences += gaps
        findings.append(find(rows, gaps, name_gossip))
    return Comparison(
        runs=tuple(runs),
        summary=tuple(summary),
        differences=tuple(differences),
        findings=tuple(findings),
        warnings=(*warm_up_warnings(runs), *_precision_warnings(summary, precision)),
    )


def summary_row(runs: Sequence[RunResult]) -> Summary:
    """From the runs of one policy under one condition."""
    verdict = judge_together(runs)
    delay = None if verdict == "growing" else mean_delay(runs)
    generated = sum(run.packets.generated for run in runs)
    return Summary(
        **Condition.of(runs[0])._asdict(),
        policy=runs[0].policy,
        seeds=len(runs),
        mean_delay=delay.mean if delay else None,
        ci95=delay.ci95 if delay else None,
        verdict=verdict,
        queued=fmean(run.packets.queued for run in runs),
        dropped_share=sum(run.packets.dropped for run in runs) / max(generated, 1),
        gossip_bytes=fmean(run.gossip.bytes_per_node_slot for run in runs),
    )


def headline(comparison: Comparison) -> Finding:
    """The finding at the highest load that at least half of the policies carry."""
    carried = dict.fromkeys((finding.condition for finding in comparison.findings), 0)
    for row in comparison.summary:
        carried[row.condition] += 1 if row.mean_delay else -1
    if telling := [finding for finding in comparison.findings if carried[finding.condition] >= 0]:
        return max(telling, key=lambda finding: finding.load)
    return min(comparison.findings, key=lambda finding: finding.load)


def interval_method(comparison: Comparison) -> str:
    seeds = [row.seeds for row in comparison.summary]
    if max(seeds) == 1:
        return "by batch means"
    fewest = "" if min(seeds) == max(seeds) else f"{min(seeds):,} to "
    return f"across {fewest}{max(seeds):,} seeds"


def gaps_to_lowest(comparison: Comparison) -> dict[tuple[Condition, str], Difference]:
    """By condition and policy: the difference from the policy of lowest mean delay."""
    lowest: dict[Condition, str] = {}
    for row in by_delay(comparison.summary):
        lowest.setdefault(row.condition, row.policy)
    return {
        (gap.condition, gap.policy): gap
        for gap in comparison.differences
        if gap.baseline == lowest[gap.condition]
    }


def warm_up_warnings(runs: Sequence[RunResult]) -> Iterator[str]:
    # A row that grows shows no delay, so there is nothing in it to warn of.
    growing = {(Condition.of(run), run.policy) for run in runs if run.verdict == "growing"}
    cold = [r for r in runs if r.warming_up and (Condition.of(r), r.policy) not in growing]
    if not cold:
        return
    which = "The run was"
    if len(runs) > 1:
        which = f"{len(cold):,} of {len(runs):,} runs ({_naming(cold)}) "
        which += "was" if len(cold) == 1 else "were"
    yield (
        f"{which} still warming up after slot {cold[0].warmup:,}, so the delay may be too low. "
        "Raise --warmup and --slots."
    )


def _precision_warnings(summary: Sequence[Summary], precision: float | None) -> Iterator[str]:
    if precision and (wide := [row for row in summary if not row.meets(precision)]):
        yield (
            f"The precision of {100 * precision:g}% is not met for {_naming(wide)} after "
            f"{max(row.seeds for row in wide):,} seeds. Raise --max-seeds or --slots."
        )


def _naming(rows: Sequence[Summary] | Sequence[RunResult]) -> str:
    return listed(list(dict.fromkeys(f"{row.policy} at load {row.load:g}" for row in rows)))


def _differences(rows: Sequence[Summary], runs: RunsByPolicy) -> Iterator[Difference]:
    for faster, slower in combinations(by_delay(rows), 2):
        if gap := paired_difference(runs[slower.policy], runs[faster.policy]):
            yield Difference(
                **faster.condition._asdict(),
                policy=slower.policy,
                baseline=faster.policy,
                mean=gap.mean,
                ci95=gap.ci95,
            )
