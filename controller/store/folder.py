"""An output folder while a command has it: locked, claimed, and filled run by run.

Nothing in it changes until the first new run is stored. Then the tables, figures and report go,
since they describe other runs than the folder holds, and they come back when the command ends.
"""

import os
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile

from ...nodes.errors import InputError, SlotmeshError
from ..files.writing import DRAFTS, blaming, locked, write_atomically
from ..model.axes import Condition
from ..statistics.comparison import Comparison
from ..statistics.results import FORMAT, RunResult, as_json
from ..statistics.rows import Confirmation
from .checksums import write_checksummed
from .csv_files import write_tables
from .manifest import Manifest, scenario_fingerprint
from .own_files import OwnFiles, digests_of, read_record
from .reading import (
    CONFIRMATION,
    FIGURES,
    MANIFEST,
    POINTS,
    RECORD,
    REFUTATION,
    REPORT,
    RUNS,
    SCENARIO,
    TRACES,
    check_contained,
    read_manifest,
    read_runs,
    run_files,
    run_name,
)
from .unrecorded_files import unrecorded_files

_LEAST_BYTES_PER_RUN = 4096

ScenarioFiles = Mapping[str, Callable[[], str]]
"""What makes the text of each, by its name in the folder. Only those that it lacks are made."""


@contextmanager
def open_folder(path: Path, note: Callable[[str], None]) -> Iterator["Folder"]:
    """No other command can write there until it is closed."""
    if os.path.lexists(path) and not os.path.isdir(path):
        raise InputError(f"--out: {path} is not a folder.")
    with blaming(path):
        path.mkdir(parents=True, exist_ok=True)
    with locked(path):
        check_contained(path, (RUNS, TRACES, FIGURES, POINTS, DRAFTS))
        folder = Folder(path, note)
        folder.files.discard_drafts()
        try:
            yield folder
        finally:
            with suppress(SlotmeshError):
                folder.files.discard_drafts()


class Folder:
    manifest: Manifest
    """Once it is claimed: the experiment that it is to hold."""

    def __init__(self, path: Path, note: Callable[[str], None]) -> None:
        self.path = path
        self.held = read_manifest(path) if os.path.lexists(path / MANIFEST) else None
        """The experiment that is stored now."""
        self.has_grown = False
        self.holds_more = False
        """Whether it has grown from the experiment that is asked for."""
        if os.path.lexists(path / RECORD):
            recorded = read_record(path)
        elif self.held:
            recorded = unrecorded_files(path, self.held, self.runs)
        else:
            recorded = {}
        self.files = OwnFiles(path, recorded, note)
        self._scenarios: ScenarioFiles = {}
        self._has_new_runs = False

    @cached_property
    def runs(self) -> list[RunResult]:
        """Those that were stored before it was opened."""
        return read_runs(self.path, self.held.design) if self.held else []

    def check_unused(self, scenarios: Iterable[str] = ()) -> None:
        """If it has no experiment: that nothing in it could be taken for a part of one."""
        if self.held:
            return
        found = [self.path / name for name in (SCENARIO, REFUTATION, *scenarios)]
        found += run_files(self.path) + run_files(self.path, TRACES)
        if used := next(filter(os.path.lexists, found), None):
            raise InputError(
                f"--out: {self.path} already holds {used.relative_to(self.path)}, and no "
                f"{MANIFEST} to say that it is from this experiment. Choose another folder."
            )

    def claim(self, asked: Manifest, scenarios: ScenarioFiles, *, extend: bool = False) -> None:
        """Start an experiment, or take up the same one. Any other is refused.

        With `extend`, the folder may hold a part of the experiment that is asked for.
        """
        self.check_unused(scenarios)
        self.manifest = asked
        if self.held:
            self.holds_more = self.held.has_grown_from(asked)
            if not self.holds_more:
                self._check_same(self.held, asked, extend)
                self.has_grown = bool(self.held.design.difference(asked.design))
            self._check_scenario(self.held)
            self.manifest = self.held.grown(asked) if self.has_grown else self.held
        if not os.path.lexists(self.path / SCENARIO):  # that of a study is of any one of its points
            design = replace(self.manifest.design, scenario=asked.design.scenario)
            self.manifest = replace(self.manifest, design=design)
        self._scenarios = scenarios

    def revised(self, held: Manifest, asked: Manifest, extend: bool) -> Manifest:
        return held.revised(asked, {run.policy for run in self.runs}, may_drop=extend)

    def _check_same(self, held: Manifest, asked: Manifest, extend: bool) -> None:
        held = self.revised(held, asked, extend)
        obstacle = held.obstacle(asked)
        if extend and obstacle:
            raise InputError(
                f"--extend: the study in {self.path} cannot grow into this one ({obstacle}). Ask "
                "for all that it holds, with more seeds, policies or values, or choose another "
                "folder."
            )
        if not extend and (difference := held.design.difference(asked.design) or obstacle):
            advice = "" if obstacle else " Or give --extend to add the new runs to this one."
            raise InputError(
                f"--out: {self.path} holds a different experiment ({difference}). "
                f"Choose another folder.{advice}"
            )

    def _check_scenario(self, held: Manifest) -> None:
        if os.path.lexists(self.path / SCENARIO) and not self._has_scenario_of(held):
            raise InputError(
                f"{self.path / SCENARIO}: is damaged: it is not the scenario of the runs beside "
                "it. Move it away, and this command will write it again."
            )

    def _has_scenario_of(self, held: Manifest) -> bool:
        with suppress(OSError, ValueError, RecursionError):
            text = (self.path / SCENARIO).read_text("utf-8-sig")
            return scenario_fingerprint(tomllib.loads(text)) == held.design.scenario
        return False

    def prepare(self, asked: Manifest, runs: int) -> None:
        """Before `runs` runs are played: find out now if they could not be kept."""
        place = self.path / RUNS if os.path.lexists(self.path / RUNS) else self.path
        with blaming(self.path), TemporaryFile(dir=place) as probe:
            probe.write(os.urandom(_LEAST_BYTES_PER_RUN * runs))
        self.manifest = self.manifest.resumed(asked)

    def has_trace(self, name: str) -> bool:
        return (self.path / TRACES / f"{name}.csv").is_file()

    def trace_draft(self, name: str) -> Path:
        """Where a run is to write its trace, which is then stored with it."""
        return self.files.drafts / TRACES / f"{name}.csv"

    def save(self, run: RunResult) -> None:
        name = run_name(Condition.of(run), run.policy, run.seed)
        document = as_json(run, detail=True) | {"experiment": self.manifest.design.fingerprint}
        write_checksummed(self.files.drafts / RUNS / f"{name}.json", document)
        if not self._has_new_runs:
            self._store_experiment(outdates_summaries=True)
            self._has_new_runs = True
        trace = [f"{TRACES}/{name}.csv"] * self.trace_draft(name).is_file()
        for own in trace:
            self.files.keep_if_edited(own)
        self.files.move_in([*trace, f"{RUNS}/{name}.json"])

    def finish(self) -> None:
        """Once all runs are stored. There may have been none to add."""
        if self._has_new_runs:
            return
        if self.held and {*self.held.design.policies} == {*self.manifest.design.policies}:
            # A precision that is met already is no reason to change the folder.
            design = replace(self.held.design, scenario=self.manifest.design.scenario)
            self.manifest, self.has_grown = replace(self.held, design=design), False
        self._store_experiment(outdates_summaries=self.has_grown)

    def _store_experiment(self, *, outdates_summaries: bool) -> None:
        if not self.held and os.path.lexists(self.path / MANIFEST):
            raise InputError(f"{self.path}: another command has begun an experiment there.")
        names = [name for name in self._scenarios if not os.path.lexists(self.path / name)]
        for name in names:
            write_atomically(self.files.drafts / name, self._scenarios[name]())
        if self.manifest != self.held:
            write_checksummed(self.files.drafts / MANIFEST, self.manifest.to_json(), indent=1)
            names.insert(0, MANIFEST)
        if outdates_summaries:
            self.files.replace(self._summaries() + [CONFIRMATION] * self.has_grown, {})
        self.files.move_in(names)
        self.held = self.manifest

    def _summaries(self) -> list[str]:
        """The tables, the figures and the report."""
        return [name for name in self.files.recorded if name != CONFIRMATION]

    def save_tables(self, comparison: Comparison) -> None:
        self.files.discard_drafts()
        write_tables(self.files.drafts, comparison)
        tables = self.files.drafted()
        is_same = tables.items() <= self.files.recorded.items()
        self.files.replace(() if is_same else self._summaries(), tables)

    @contextmanager
    def saving_report(self) -> Iterator[Path]:
        """Gives the folder to draw it in. No figure of an earlier report is left."""
        self.files.discard_drafts()
        yield self.files.drafts
        figures = [name for name in self.files.recorded if name.startswith(f"{FIGURES}/")]
        self.files.replace([REPORT, *figures], self.files.drafted())

    def save_confirmation(self, confirmation: Confirmation) -> None:
        own = {"format": FORMAT, "experiment": self.manifest.design.fingerprint}
        write_checksummed(self.files.drafts / CONFIRMATION, own | as_json(confirmation), indent=1)
        self.files.replace((), digests_of(self.files.drafts, [CONFIRMATION]))

    def save_refutation(self, cause: str) -> None:
        # These would be published with no word of it, so they go even if the disk is full.
        self.files.remove([*self.files.recorded])
        if not os.path.lexists(self.path / REFUTATION):
            write_atomically(self.files.drafts / REFUTATION, f"{cause}\n")
            self.files.move_in([REFUTATION])
        self.files.replace([*self.files.recorded], {})

    def erase(self) -> None:
        """Remove all that is ours, and the folder too if that leaves it empty."""
        names = [run_name(Condition.of(run), run.policy, run.seed) for run in self.runs]
        own = [f"{RUNS}/{name}.json" for name in names]
        own += [SCENARIO] * bool(self.held and self._has_scenario_of(self.held))
        self.files.remove([*self.files.recorded])
        with blaming(self.path):
            for name in *own, RECORD, MANIFEST:
                (self.path / name).unlink(missing_ok=True)
        for place in self.path / RUNS, self.path / FIGURES, self.path:
            with suppress(OSError):
                place.rmdir()
