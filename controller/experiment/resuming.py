"""Plays a sweep into its folder, once it is shown that the runs there would come out the same.

A design covers a plug-in's own file, but not the modules and data that it reads, nor what another
release did. So one stored run of each such policy is played again, and its digest must hold.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from ... import __version__
from ...nodes.errors import InputError
from ..files.plain_text import counted
from ..model.axes import Condition
from ..model.plan import Plan
from ..runners.runner import Reporter
from ..statistics.results import RunResult
from ..store.folder import Folder
from ..store.manifest import Manifest
from ..store.reading import run_name
from .planning import row_of
from .playing import Player


class ChangedRunError(InputError):
    """A folder's runs are not those that the same command gives today."""


def play_into(
    folder: Folder,
    asked: Manifest,
    player: Player,
    reporter: Reporter,
    *,
    trace: bool = False,
    enrich: Callable[[Plan, RunResult], RunResult] = lambda plan, result: result,
) -> list[RunResult]:
    """Play what a claimed folder lacks. Gives all the runs of the sweep."""

    def lacks_trace(run: RunResult) -> bool:
        return not folder.has_trace(run_name(Condition.of(run), run.policy, run.seed))

    def traced(plan: Plan) -> Plan:
        name = run_name(Condition.of(plan), plan.name, plan.seed)
        return replace(plan, trace=str(folder.trace_draft(name).absolute()))

    def prepare(plans: Sequence[Plan]) -> Sequence[Plan]:
        folder.prepare(asked, len(plans))
        return [*map(traced, plans)] if trace else plans

    def keep(plan: Plan, result: RunResult) -> RunResult:
        folder.save(result := enrich(plan, result))
        return result

    player.take(folder.runs)
    if trace:
        player.forget(filter(lacks_trace, folder.runs))
    with closing(player):
        _check_repeatable(folder, player, reporter)
        runs = player.play(prepare, keep)
    folder.finish()
    return runs


def _check_repeatable(folder: Folder, player: Player, reporter: Reporter) -> None:
    others = sorted({*folder.held.releases} - {__version__}) if folder.held else []
    is_mixing = bool(others and player.next_round())
    rows = {row_of(plan): plan for own in player.sweep.plans.values() for plan in own}
    busiest: dict[str, tuple[Plan, RunResult]] = {}
    # The run with most traffic has most decisions in which a change can show.
    for run in sorted(folder.runs, key=lambda run: (run.load, run.packets.generated)):
        plan = rows.get((Condition.of(run), run.policy))
        if plan and (_is_plugin(plan) or is_mixing):
            busiest[_policy_of(plan)] = replace(plan, seed=run.seed), run
    if busiest:
        again = counted(len(busiest), "stored run")
        reporter.note(f"Playing {again} again, to check that nothing has changed.")
    for plan, run in player.repeat([plan for plan, _ in busiest.values()]):
        if run.digest != (stored := busiest[_policy_of(plan)][1].digest):
            causes = ["a file or module that the plug-in reads has changed"] * _is_plugin(plan)
            causes += [f"slotmesh {__version__} differs from {release}" for release in others]
            raise ChangedRunError(
                f"--out: {folder.path} holds runs that this command no longer gives: {plan} has "
                f"the digest {stored[:8]} there, and {run.digest[:8]} here. It seems that "
                f"{', or '.join(causes)}. Choose another folder."
            )


def _is_plugin(plan: Plan) -> bool:
    return "plugin" in plan.policy.attachments


def _policy_of(plan: Plan) -> str:
    """A varied option may choose what a plug-in reads, so each of its values counts apart."""
    return plan.policy.name if _is_plugin(plan) else plan.name
