"""An experiment from start to end: its runs, its folder, and what is kept if it stops early.

The commands and the Python functions both come down to this.
"""

import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from ...nodes.errors import InputError, SlotmeshError
from ..files.plain_text import counted
from ..files.reading import user_path
from ..interrupts import putting_off_the_deadline
from ..model.plan import Plan
from ..runners.runner import Reporter, Runner
from ..statistics.comparison import Comparison, summarise
from ..statistics.results import RunResult
from ..store.csv_files import PAPER_TABLES, TABLES
from ..store.folder import Folder, open_folder
from ..store.reading import CONFIRMATION, REPORT, read_confirmation, read_runs, run_files
from ..store.stored_comparison import stored_comparison
from ..store.trials import check_trials, remove_trials, stored_trials
from ..theory.capacity import Capacity, RoughCapacity
from ..theory.ranking import lyapunov_over_time
from ..transport.options import LOCAL_BACKENDS, BackendOptions
from .confirming import RefutedError, confirm
from .description import describe, scenario_files
from .playing import Player
from .resuming import ChangedRunError, play_into
from .run_length import with_chosen_length
from .sweep import Sweep

_WRITERS = 16
"""Each file waits for the disk, and these wait together."""


@dataclass(frozen=True)
class Output:
    """What is kept of an experiment."""

    folder: Path | None
    trace: bool
    command: str
    """As the user gave it, for the record."""
    rescue: Path | None = None
    """With no `folder`: where to put the finished runs of a sweep that stops early."""
    extend: bool = False
    """Whether the folder may hold a smaller experiment, which then grows."""

    @classmethod
    def of(cls, options: Mapping[str, Any], command: str, rescue: Path | None = None) -> "Output":
        folder = None if options.get("out") is None else user_path(options["out"])
        return cls(
            folder, options.get("trace", False), command, rescue, options.get("extend", False)
        )


def run(
    sweep: Sweep,
    options: BackendOptions,
    output: Output,
    reporter: Reporter,
    runner: Runner | None = None,
) -> RunResult:
    """Play a sweep of one run."""
    _check_settings(sweep, options, output)
    with _opened(sweep, output, reporter) as folder, _watching_cells(sweep, reporter):
        sweep, known = _settle(sweep, options, None, output, folder, reporter)
        player = Player(sweep, options, 1, reporter, runner, known)
        if folder is None:
            return player.play()[0]
        with _stored(player, folder, output, reporter, _with_lyapunov) as (comparison, _):
            return comparison.runs[0]


def compare(
    sweep: Sweep, options: BackendOptions, jobs: int | None, output: Output, reporter: Reporter
) -> Comparison:
    _check_settings(sweep, options, output)
    also = REPORT, CONFIRMATION
    with _opened(sweep, output, reporter, also) as folder, _watching_cells(sweep, reporter):
        sweep, known = _settle(sweep, options, jobs, output, folder, reporter)
        player = Player(sweep, options, jobs, reporter, known=known)
        if folder is None:
            with _saying_what_is_kept(reporter, lambda: _rescue(player, output, reporter)):
                comparison = summarise(player.play(), sweep.precision, sweep.stored_warnings)
            return _confirmed(comparison, sweep, options, None, reporter)
        with _stored(player, folder, output, reporter) as (comparison, whole):
            comparison = _confirmed(comparison, sweep, options, folder, reporter)
            confirmation = read_confirmation(folder.path, folder.manifest.design)
            _save_report(folder, replace(whole, confirmation=confirmation), reporter)
            return comparison


def _save_report(folder: Folder, comparison: Comparison, reporter: Reporter) -> None:
    from ..report.page import write_report
    from ..report.study import Study

    study = Study(folder.manifest, comparison, None)
    with folder.saving_report() as drafts:
        for warning in write_report(drafts, folder.manifest, study):
            reporter.warn(warning)


@contextmanager
def _opened(
    sweep: Sweep, output: Output, reporter: Reporter, also: Sequence[str] = ()
) -> Iterator[Folder | None]:
    """The folder, locked before any run. It will get the tables, and `also` these files."""
    if output.folder is None:
        yield None
        return
    with open_folder(output.folder, reporter.note) as folder:
        folder.check_unused()
        folder.files.check_free([*TABLES, *PAPER_TABLES, *also])
        if not folder.held:
            check_trials(folder.path, lambda: describe(sweep, "").design)
        yield folder


def _confirmed(
    comparison: Comparison,
    sweep: Sweep,
    options: BackendOptions,
    folder: Folder | None,
    reporter: Reporter,
) -> Comparison:
    """A folder keeps its confirmation for as long as it holds the same experiment."""
    if not options.confirm:
        stored = read_confirmation(folder.path, folder.manifest.design) if folder else None
        return replace(comparison, confirmation=stored)
    try:
        confirmation = confirm(sweep, comparison, options.for_confirming(), reporter)
    except RefutedError as error:
        if folder:
            folder.save_refutation(str(error))
        raise
    if folder and confirmation and not folder.holds_more:
        folder.save_confirmation(confirmation)
    return replace(comparison, confirmation=confirmation)


@contextmanager
def _watching_cells(sweep: Sweep, reporter: Reporter) -> Iterator[None]:
    """Each node runs its own copy of a plug-in's file, but all share a class that has none."""
    yield
    for cell in sweep.cell_classes:
        if cell.has_changed:
            reporter.warn(
                f"{cell.kind.__name__} changed a global or an attribute of its class, which all "
                "nodes and runs share. If its answers depend on that, the results are wrong. "
                "Keep state on self."
            )


def _check_settings(sweep: Sweep, options: BackendOptions, output: Output) -> None:
    if output.trace and output.folder is None:
        raise InputError("--trace: needs --out, the folder to write it in.")
    if output.trace and options.scheduler:
        raise InputError("--trace: cannot go with --scheduler, whose workers have other disks.")
    if output.extend and output.folder is None:
        raise InputError("--extend: needs --out, the folder of the study that is to grow.")
    if sweep.cell_classes and (options.backend != "memory" or options.scheduler or options.confirm):
        raise InputError(
            f"the class {sweep.cell_classes[0].kind.__name__} exists only in this process, so it "
            "needs --backend memory and no --scheduler or --confirm. To play it elsewhere, put it "
            "at the top level of a .py file, which every node can load."
        )
    layouts = {frozenset(own.placement.items()) for own in sweep.scenarios.values()}
    if len(layouts) > 1 and (placing := {options.backend, options.confirm} & {"ssh", "remote"}):
        raise InputError(
            f"{options.flag_for(min(map(str, placing)))}: places the nodes once, so --vary may not "
            "change their placement. Any other backend gives the same results."
        )


def _settle(
    sweep: Sweep,
    options: BackendOptions,
    jobs: int | None,
    output: Output,
    folder: Folder | None,
    reporter: Reporter,
) -> tuple[Sweep, Sequence[RunResult]]:
    """Warn of the settings and choose the length. Gives the sweep, and the runs known already."""
    sweep = _labelled_as_stored(sweep, folder)
    for note in sweep.notes:
        reporter.note(note)
    early = *sweep.file_warnings, *sweep.option_warnings, *_unused(sweep, options, jobs)
    for warning in early:
        reporter.warn(warning)
    is_one_run = len(sweep.plans) * len(next(iter(sweep.plans.values()))) * sweep.seeds == 1
    with _saying_what_is_kept(reporter, lambda: _trials_kept(output)):
        sweep, runs = with_chosen_length(
            sweep,
            options,
            1 if is_one_run else jobs,
            folder,
            reporter,
            extend=output.extend,
        )
    for warning in sweep.warnings:
        if warning not in early:
            reporter.warn(warning)
    return sweep, runs if options.backend == "memory" and not output.trace else ()


def _labelled_as_stored(sweep: Sweep, folder: Folder | None) -> Sweep:
    """A rough load gives way to the one in the folder, which would otherwise not be resumed."""
    is_rough = not sweep.is_study and isinstance(sweep.capacity, RoughCapacity)
    if folder and folder.held and is_rough:
        held = folder.held.network
        if held.capacity > 0 and (held.capacity_is_exact or held.capacity != sweep.capacity.scale):
            return sweep.relabelled(
                Capacity(held.capacity, held.capacity_is_exact, held.capacity_is_bound)
            )
    return sweep


def _unused(sweep: Sweep, options: BackendOptions, jobs: int | None) -> Iterator[str]:
    yield from options.warnings()
    if jobs is not None and options.scheduler:
        yield "--jobs: has no effect with --scheduler, whose workers set the number."
    elif jobs not in (None, 1) and options.backend not in LOCAL_BACKENDS and not sweep.auto:
        yield f"--jobs: has no effect on {options.backend}, which plays one run at a time."
    elif jobs not in (None, 1) and sweep.cell_classes:
        yield "--jobs: has no effect on a class with no file, which only this process can play."
    if any(own.placement for own in sweep.scenarios.values()) and not (
        {options.backend, options.confirm} & {"ssh", "remote"}
    ):
        cause = f"only ssh and remote place nodes by it, so it has no effect on {options.backend}."
        yield sweep.scenario.at(("placement",), cause)


def _trials_kept(output: Output) -> str:
    if not (output.folder and any(map(run_files, stored_trials(output.folder)))):
        return ""
    return f"The trial runs are kept in {output.folder}. To resume, run the same command again."


@contextmanager
def _stored(
    player: Player,
    folder: Folder,
    output: Output,
    reporter: Reporter,
    enrich: Callable[[Plan, RunResult], RunResult] = lambda plan, result: result,
) -> Iterator[tuple[Comparison, Comparison]]:
    """Play what the folder lacks and write its tables. A failure within says what is kept.

    Gives the comparison that was asked for, and that of all that the folder holds.
    """
    sweep, path = player.sweep, folder.path
    manifest = describe(sweep, output.command)

    def kept() -> str:
        if not player.finished:
            return ""
        return f"{_progress(player)} kept in {path}. To resume, run the same command again."

    folder.claim(manifest, scenario_files(sweep), extend=output.extend)
    if folder.runs:
        doing = "Extending" if folder.has_grown and output.extend else "Resuming"
        reporter.note(f"{doing}: {path} holds {counted(len(folder.runs), 'run')} already.")
    if folder.holds_more:
        reporter.note("The study there has grown, and its tables and report are of the larger one.")
    with _saying_what_is_kept(reporter, kept):
        runs = play_into(folder, manifest, player, reporter, trace=output.trace, enrich=enrich)
        remove_trials(path, manifest.design, reporter.note)
        comparison = whole = summarise(runs, sweep.precision, sweep.stored_warnings)
        if (design := folder.manifest.design).fingerprint != manifest.design.fingerprint:
            whole = stored_comparison(path, folder.manifest, read_runs(path, design))
        if whole.unfinished:
            reporter.warn(f"{path}: {whole.unfinished.warning}")
        folder.save_tables(whole)
        yield comparison, whole


def _with_lyapunov(plan: Plan, result: RunResult) -> RunResult:
    series = () if plan.mobility else lyapunov_over_time(plan, result)
    return replace(result, detail=replace(result.detail, lyapunov=series))


@contextmanager
def _saying_what_is_kept(reporter: Reporter, kept: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if sentence := kept():
            reporter.note(f"Interrupted. {sentence}")
        raise
    except SlotmeshError as error:
        if not isinstance(error, RefutedError | ChangedRunError) and (sentence := kept()):
            raise type(error)(f"{error}\n{sentence}") from error.__cause__
        raise


@putting_off_the_deadline()
def _rescue(player: Player, output: Output, reporter: Reporter) -> str:
    if output.rescue is None or not player.finished:
        return ""
    manifest = describe(player.sweep, output.command)
    # A new folder each time, since the runs of an earlier try were never checked against these.
    name = f"unfinished-{manifest.design.fingerprint[:8]}"
    places = (output.rescue / own for own in chain([name], (f"{name}-{n}" for n in count(2))))
    path = next(place for place in places if not os.path.lexists(place))
    with suppress(SlotmeshError), open_folder(path, reporter.note) as folder:
        folder.claim(manifest, scenario_files(player.sweep))
        first, *others = player.finished
        folder.save(first)  # which stores the experiment too
        with ThreadPoolExecutor(_WRITERS) as writers:
            list(writers.map(folder.save, others))
        option = f"--out {shlex.quote(str(path))}"
        return f"{_progress(player)} kept. To resume, run the same command with {option}"
    return f"The finished runs could not be kept in {path}."


def _progress(player: Player) -> str:
    done = len(player.finished)
    total = counted(max(done, player.runs_wanted), "run")
    return f"{done:,} of {total} {'is' if done == 1 else 'are'}"
