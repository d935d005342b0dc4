"""`--slots auto`: lengthens a sweep's runs until every verdict is settled.

docs/comparing.md gives the rules. Nothing here reads a clock, so one command gives one length.

Every backend gives the same results, so the trials are played on `memory`. With a folder, they are
stored there until the experiment has ended.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import ceil
from statistics import fmean

from ..emulation.channel import MAX_QUEUED
from ..files.plain_text import counted, listed
from ..model.axes import Condition
from ..model.plan import Plan, TrafficTrace
from ..runners.runner import Reporter
from ..statistics.backlog_series import transient_length
from ..statistics.comparison import group_runs
from ..statistics.results import RunResult
from ..statistics.verdict import CORRELATION_TIMES, judge_together, mean_backlog_over_time
from ..store.folder import Folder
from ..store.manifest import AutoLength, Manifest
from ..store.reading import SCENARIO
from ..store.trials import open_trial
from ..transport.options import BackendOptions
from .description import describe, scenario_files
from .planning import Row
from .playing import Player
from .resuming import play_into
from .sweep import Sweep

Runs = Mapping[Row, Sequence[RunResult]]
Pilot = Callable[[Sweep, Sweep], Sequence[RunResult]]
"""Plays the second sweep, which is some or all of the rows of the first."""

# Stopping at the first length that passes would favour runs that happened to be calm.
_MARGIN = 2
_LEAST_GROWTH, _USUAL_GROWTH, _MOST_GROWTH = 2, 4, 8
_LEAST_SLOTS = 1000

_KEPT_LENGTH = (
    "--slots auto: the length was chosen before the study grew, and the new runs keep it. "
    "It may not settle them, so read their verdicts."
)


def choose_length(sweep: Sweep, auto: AutoLength, pilot: Pilot) -> tuple[Sweep, list[RunResult]]:
    """The sweep at the length that was chosen, and its runs at that length."""
    first, cap = sweep.first, auto.max_slots
    firsts = {at: own[0] for at, own in sweep.plans.items()}  # a study may vary events and flows
    least = max(_least_length(sweep, plan) for plan in firsts.values())
    slots = min(max(first.slots, _LEAST_SLOTS, _rounded(least)), cap)
    every = {(at, plan.name) for at, own in sweep.plans.items() for plan in own}
    watched, failed, transient = every, set[Row](), 0
    runs: dict[Row, Sequence[RunResult]] = {}
    while True:
        warmup = min(_warmup(plan, auto, slots, transient) for plan in firsts.values())
        lengthened = sweep.lasting(slots, warmup)
        runs |= _by_row(pilot(lengthened, _only(lengthened, watched - runs.keys())))
        unsettled = {row: own for row, own in runs.items() if not _is_settled(own, row in failed)}
        cap = min(cap, max(_length_that_fits(runs), slots))
        if (longer := min(_next_length(firsts, unsettled), cap)) > slots:
            failed |= {row for row, own in unsettled.items() if _is_failing(own)}
            transient = max(transient, *map(_transient, unsettled.values()))
            slots, watched, runs = longer, set(unsettled), {}
        elif watched != every:
            watched = every  # a row that was settled at a shorter length must be so here too
        else:
            break
    if unsettled:
        warning = _shortfall(unsettled, slots, cap, auto)
        lengthened = replace(lengthened, option_warnings=(*sweep.option_warnings, warning))
    return lengthened, [run for own in runs.values() for run in own]


def _by_row(runs: Sequence[RunResult]) -> Runs:
    return {(at, name): own for at, rows in group_runs(runs).items() for name, own in rows.items()}


def _only(sweep: Sweep, rows: set[Row]) -> Sweep:
    plans = {at: [p for p in own if (at, p.name) in rows] for at, own in sweep.plans.items()}
    return replace(sweep, plans={at: own for at, own in plans.items() if own}, precision=None)


def _is_finite(plan: Plan) -> bool:
    """Whether the traffic ends, so that more slots bring no more packets."""
    return all(flow.stop for flow in plan.flows if flow.rate)


def _least_length(sweep: Sweep, plan: Plan) -> int:
    """Long enough for all that the scenario describes to happen, and for its effect to show."""
    if _is_finite(plan):
        return ceil(1.1 * max(plan.changes))
    return ceil(max(1.5 * max(plan.changes), 1.2 * sweep.slots_to_cover_walk(plan) + plan.warmup))


def _warmup(first: Plan, auto: AutoLength, slots: int, transient: int) -> int:
    if auto.warmup is not None:
        return first.warmup
    if _is_finite(first):
        ends = (0 if isinstance(f.shape, TrafficTrace) else f.stop or 0 for f in first.flows)
        return min(slots, *ends) // 10
    # A longer warm-up must not swallow a change that the scenario's own would have measured, nor
    # most of a flow that stops.
    changes = [slot for slot in first.changes if slot > first.warmup]
    changes += [(f.start + f.stop) // 2 for f in first.flows if f.stop and f.stop > first.warmup]
    return min([max(slots // 10, min(_rounded(2 * transient), slots // 2)), *changes])


def _is_failing(runs: Sequence[RunResult]) -> bool:
    return judge_together(runs).verdict == "growing" or any(run.has_stalled for run in runs)


def _is_settled(runs: Sequence[RunResult], failed_before: bool) -> bool:
    first = runs[0]
    if _is_failing(runs):
        # A backlog that is only filling up also rises, so it must be seen at two lengths.
        is_proved = first.detail.guarantee
        return is_proved == "overloaded" or (failed_before and is_proved != "stable")
    is_stable = judge_together(runs).verdict == "stable"
    return is_stable and not _is_cold(runs) and first.slots - first.warmup >= _slots_needed(runs)


def _is_cold(runs: Sequence[RunResult]) -> bool:
    return 2 * sum(run.warming_up for run in runs) >= len(runs)


def _slots_needed(runs: Sequence[RunResult]) -> float:
    return _MARGIN * CORRELATION_TIMES * fmean(run.detail.correlation_time for run in runs)


def _transient(runs: Sequence[RunResult]) -> int:
    if not _is_cold(runs):
        return 0
    return runs[0].detail.bin_starts[transient_length(mean_backlog_over_time(runs))]


def _length_that_fits(runs: Runs) -> int:
    """Past it, a backlog that grows could reach the limit on queued packets."""
    rates = [run.packets.queued / run.slots for own in runs.values() for run in own]
    return _rounded(MAX_QUEUED / 2 / max(*rates, 1 / MAX_QUEUED))


def _next_length(firsts: Mapping[Condition, Plan], unsettled: Runs) -> int:
    """0 where more slots would not help."""
    waiting = [
        own for (at, _), own in unsettled.items() if not _is_finite(firsts[at]) or _is_draining(own)
    ]
    if not waiting:
        return 0
    slots = waiting[0][0].slots
    growths = [
        _USUAL_GROWTH if _is_failing(own) else 1.25 * _slots_needed(own) / slots for own in waiting
    ]
    growth = min(max(*growths, _LEAST_GROWTH), _MOST_GROWTH)
    return _rounded(growth * slots)


def _is_draining(runs: Sequence[RunResult]) -> bool:
    return any(run.packets.queued and not run.has_stalled for run in runs)


def _rounded(slots: float) -> int:
    """Up to two digits, which are easy to pass again."""
    unit: int = 10 ** max(len(str(ceil(slots))) - 2, 0)
    return ceil(slots / unit) * unit


def _shortfall(unsettled: Runs, slots: int, cap: int, auto: AutoLength) -> str:
    rows = sorted(unsettled, key=lambda row: (row[0].axes, row[0].point.text, row[1]))
    names = (f"{policy} at {at.text(with_setting=False)}" for at, policy in rows)
    which = listed(list(dict.fromkeys(names)))
    if slots == auto.max_slots:
        why = "That is the cap, which --max-slots raises."
    elif slots == cap:
        why = "A longer run could queue more packets than slotmesh can hold."
    else:
        why = "More would not help, since the traffic has ended."
    return f"--slots auto: {counted(slots, 'slot')} could not settle {which}. {why}"


def with_chosen_length(
    sweep: Sweep,
    options: BackendOptions,
    jobs: int | None,
    folder: Folder | None,
    reporter: Reporter,
    *,
    extend: bool = False,
) -> tuple[Sweep, Sequence[RunResult]]:
    """The sweep as it is to be played, and any of its runs that were played in choosing."""
    if sweep.auto is None:
        return sweep, ()
    held = folder.held if folder else None
    memory = BackendOptions("memory", scheduler=options.scheduler, engine=options.engine)

    def play(whole: Sweep, part: Sweep) -> Sequence[RunResult]:
        player = Player(part, memory, jobs, reporter)
        if folder is None or held:  # a folder that may yet be refused is left as it is
            return player.play()
        manifest = describe(whole, "a trial of --slots auto")
        with open_trial(folder.path, manifest.design, reporter.note) as trial:
            trial.claim(manifest, {SCENARIO: scenario_files(whole)[SCENARIO]})
            if trial.runs:
                slots = whole.first.slots
                reporter.note(f"Resuming the trial of {slots:,} slots in {folder.path}.")
            return play_into(trial, manifest, player, reporter)

    if folder and held:
        stored = sweep.lasting(held.design.slots, held.design.warmup)
        asked = describe(stored, "")
        held = folder.revised(held, asked, extend)
        if held.design.difference(asked.design):
            if extend and not held.obstacle(asked):
                kept = dict.fromkeys([*_on_length(held), _KEPT_LENGTH])
                return replace(stored, option_warnings=(*sweep.option_warnings, *kept)), ()
            return stored, ()  # likewise
    if held and held.auto == asked.auto:
        chosen = replace(stored, option_warnings=(*sweep.option_warnings, *_on_length(held)))
        runs: Sequence[RunResult] = ()
    else:
        chosen, runs = choose_length(sweep, sweep.auto, play)
    first = chosen.first
    reporter.note(f"--slots auto chose --slots {first.slots} --warmup {first.warmup}")
    return chosen, runs


def _on_length(held: Manifest) -> list[str]:
    return [warning for warning in held.warnings if warning.startswith("--slots auto:")]
