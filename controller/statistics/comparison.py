"""Sums up a comparison: a row for each policy and condition, differences, findings and warnings.

The warnings are what a user must be told about the runs before relying on their figures.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean
from typing import Any

from ..files.plain_text import counted, listed
from ..model.axes import Condition, load_text, names_setting
from .findings import by_delay, find
from .intervals import mean_delay, paired_difference
from .redrawn_networks import load_range, redraw_warnings
from .results import FORMAT, RunResult, as_json
from .rows import MANY_DROPS, Confirmation, Difference, Finding, Summary, Unfinished, share_text
from .varied_keys import idle_keys, ranking_changes, winners_text
from .verdict import judge_together, singled_out

RunsByPolicy = Mapping[str, Sequence[RunResult]]


def result_warnings(
    runs: Sequence[RunResult], summary: Sequence[Summary], precision: float | None
) -> tuple[str, ...]:
    missed = _precision_missed(summary, precision)
    return *redraw_warnings(runs), *run_warnings(runs), *idle_keys(runs), *missed


def run_warnings(runs: Sequence[RunResult]) -> Iterator[str]:
    yield from _warming_up(runs)
    if losing := [run for run in runs if run.dropped_share >= MANY_DROPS]:
        most = share_text(max(run.dropped_share for run in losing))
        yield (
            f"{_which(losing, runs)} dropped {'up to ' if losing[1:] else ''}{most} of the packets "
            "born after the warm-up. A full buffer keeps any backlog steady, and the delay covers "
            "only the packets that arrived."
        )
    if unlucky := [run for run in runs if singled_out(run)]:
        flows = listed([*dict.fromkeys(flow for run in unlucky for flow in singled_out(run))])
        yield (
            f"{_which(unlucky, runs)} dropped few packets in all, but over a tenth of those of "
            f"{flows}. The delay covers only the packets that arrived."
        )
    yield from dict.fromkeys(bias for run in runs for bias in run.detail.biases)
    yield from _seeds_alike(runs)
    if migrated := sum(run.detail.is_migrated for run in runs):
        yield (
            f"An earlier slotmesh stored {counted(migrated, 'run')} here, and checked neither each "
            "flow nor the run's length before it said stable. For those, the mean stay is an "
            "estimate and the dropped share covers the warm-up too. A new --out plays them again."
        )


def _precision_missed(summary: Sequence[Summary], precision: float | None) -> Iterator[str]:
    if precision and (wide := [row for row in summary if not row.meets(precision)]):
        yield (
            f"The precision of {100 * precision:g}% is not met for {_naming(wide)} after "
            f"{max(row.seeds for row in wide):,} seeds. Raise --max-seeds or --slots."
        )


def _warming_up(runs: Sequence[RunResult]) -> Iterator[str]:
    # A row that grows shows no delay, so there is nothing in it to warn of.
    growing = {(Condition.of(run), run.policy) for run in runs if run.verdict == "growing"}
    if cold := [r for r in runs if r.warming_up and (Condition.of(r), r.policy) not in growing]:
        is_shared = len({run.warmup for run in cold}) == 1
        yield (
            f"{_which(cold, runs)} {'were' if cold[1:] else 'was'} still warming up after "
            f"{f'slot {cold[0].warmup:,}' if is_shared else 'the warm-up'}, so the delay may be "
            "too low. Raise --warmup and --slots, or let --slots auto choose both."
        )


def _seeds_alike(runs: Sequence[RunResult]) -> Iterator[str]:
    rows = defaultdict(list)
    for run in runs:
        rows[Condition.of(run), run.policy].append(run)
    alike = [
        first
        for first, *rest in rows.values()
        if first.delay and {run.digest for run in rest} == {first.digest}
    ]
    if alike:
        yield (
            f"Every seed gave the very same run for {_naming(alike)}. Its interval of 0 says no "
            "more than one seed does."
        )


def _which(some: Sequence[RunResult], runs: Sequence[RunResult]) -> str:
    return f"{len(some):,} of {len(runs):,} runs ({_naming(some)})" if runs[1:] else "The run"


def _naming(rows: Sequence[Summary] | Sequence[RunResult]) -> str:
    def name(row: Summary | RunResult) -> str:
        condition = row.condition if isinstance(row, Summary) else Condition.of(row)
        return f"{row.policy} at {condition.text(with_setting=False)}"

    return listed(list(dict.fromkeys(name(row) for row in rows)))


@dataclass(frozen=True, kw_only=True)
class Comparison:
    format: int = FORMAT
    runs: tuple[RunResult, ...]
    summary: tuple[Summary, ...]
    differences: tuple[Difference, ...]
    findings: tuple[Finding, ...]
    warnings: tuple[str, ...]
    confirmation: Confirmation | None = None
    unfinished: Unfinished | None = None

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


def summarise(
    runs: Sequence[RunResult],
    precision: float | None = None,
    warnings: Sequence[str] = (),
    unfinished: Unfinished | None = None,
) -> Comparison:
    """`precision` is the share of its mean that each interval was meant to be within.

    `warnings` are those on the settings, which go before those on the results.
    """
    groups = group_runs(runs)
    name_setting = names_setting(groups)
    summary, differences, findings = [], [], []
    for by_policy in groups.values():
        rows = [summary_row(own) for own in by_policy.values()]
        gaps = list(_differences(rows, by_policy))
        summary += rows
        differences += gaps
        stays = {policy: stay for policy, own in by_policy.items() if (stay := _mean_stay(own))}
        played = [run for own in by_policy.values() for run in own]
        where = _where(played, name_setting)
        if unfinished:
            text = f"At {where}, no winner is named, since the sweep is unfinished."
            findings.append(Finding(**rows[0].condition.by_name(), winner=None, text=text))
        else:
            findings.append(find(rows, gaps, stays, where, _are_partitioned(played)))
    if unfinished:
        warnings, precision = (unfinished.warning, *warnings), None  # it may yet be met
    return Comparison(
        runs=tuple(runs),
        summary=tuple(summary),
        differences=tuple(differences),
        findings=tuple(findings),
        warnings=(*warnings, *result_warnings(runs, summary, precision)),
        unfinished=unfinished,
    )


def ranking_sentences(comparison: Comparison) -> list[str]:
    """Who wins how often in a study, and where policies change places."""
    if comparison.unfinished:
        return []
    changes = ranking_changes(comparison.summary, comparison.differences)
    return winners_text(comparison.findings) + changes


def _where(runs: Sequence[RunResult], name_setting: bool) -> str:
    """Their condition, with the loads of all their networks."""
    condition = Condition.of(runs[0])
    text = condition.text(with_setting=name_setting, of_bound=runs[0].load_is_bound)
    if loads := load_range(runs):
        said = "loads of {:g} to {:g}".format(*loads) if all(r.load for r in runs) else load_text(0)
        return text.replace(load_text(condition.load), said, 1)
    return text


def _are_partitioned(runs: Iterable[RunResult]) -> bool:
    """Whether a backlog that grows may be waiting for a path."""
    return any(run.detail.partitions and run.verdict != "stable" for run in runs)


def summary_row(runs: Sequence[RunResult]) -> Summary:
    """From the runs of one policy under one condition."""
    verdict, reason = judge_together(runs)
    delay = None if verdict == "growing" else mean_delay(runs)
    born = sum(run.detail.born for run in runs)
    costs = [run.air.transmissions_per_packet if run.air else None for run in runs]
    return Summary(
        **Condition.of(runs[0]).by_name(),
        policy=runs[0].policy,
        seeds=len(runs),
        mean_delay=delay.mean if delay else None,
        ci95=delay.ci95 if delay else None,
        mean_stay=None if verdict == "growing" else _mean_stay(runs),
        verdict=verdict,
        reason=reason,
        stalled=any(run.has_stalled for run in runs),
        queued=fmean(run.packets.queued for run in runs),
        dropped_share=sum(run.detail.dropped for run in runs) / max(born, 1),
        gossip_bytes=fmean(run.gossip.bytes_per_node_slot for run in runs),
        transmissions_per_packet=fmean(filter(None, costs)) if all(costs) else None,
        load_is_bound=runs[0].load_is_bound,
        networks=max(len({run.network_seed for run in runs} - {None}), 1),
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
    is_random = any(run.network_seed is not None for run in comparison.runs)
    network = " on one random network" if is_random else ""
    if any(row.networks > 1 for row in comparison.summary):
        network = f", each on a random network of its own{except_unredrawn(comparison)}"
    if max(seeds) == 1:
        return f"by batch means{network}"
    fewest = "" if min(seeds) == max(seeds) else f"{min(seeds):,} to "
    return f"across {fewest}{max(seeds):,} seeds{network}"


def except_unredrawn(comparison: Comparison) -> str:
    """A varied key, such as a shadowing of 0, can leave nothing to draw at some points."""
    fixed = [row for row in comparison.summary if row.networks == 1 < row.seeds]
    points = [*dict.fromkeys(row.condition.point.text for row in fixed)]
    return f" (but on one fixed network with {listed(points)})" if points else ""


def load_cautions(comparison: Comparison) -> list[str]:
    """Sentences for a table whose loads are not what they seem."""
    said = []
    if not all(row.load for row in comparison.summary):
        said.append("No load is given where a flow has no path at slot 0.")
    if any(run.load and run.path_share is not None for run in comparison.runs):
        said.append("The load refers to slot 0, and movement changes what the network can carry.")
    if load_range(comparison.runs):
        said.append(
            "The rates are as written, so each network has a load of its own, and a row shows "
            "that of its first seed."
        )
    return said


def partition_caution(comparison: Comparison) -> str | None:
    if _are_partitioned(comparison.runs):
        return "Some flows had no path for part of the run, and their packets waited."
    return None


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


def _mean_stay(runs: Sequence[RunResult]) -> float | None:
    stays = [run.mean_stay for run in runs if run.mean_stay is not None]
    return fmean(stays) if stays else None


def _differences(rows: Sequence[Summary], runs: RunsByPolicy) -> Iterator[Difference]:
    for faster, slower in combinations(by_delay(rows), 2):
        if gap := paired_difference(runs[slower.policy], runs[faster.policy]):
            yield Difference(
                **faster.condition.by_name(),
                policy=slower.policy,
                baseline=faster.policy,
                mean=gap.mean,
                ci95=gap.ci95,
            )
