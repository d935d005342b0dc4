"""Plays a sweep's runs in rounds, skipping those that are finished already."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

from ...nodes.errors import InputError
from ..engine.choosing import with_engines
from ..model.axes import Condition
from ..model.plan import Plan
from ..runners import open_runner, usable_cores
from ..runners.runner import Reporter, Runner
from ..statistics.results import RunResult
from ..statistics.seeds import seeds_needed
from ..store.reading import lightened
from ..transport.options import BackendOptions
from .planning import Row, row_of
from .sweep import Sweep

log = logging.getLogger(__name__)

MAX_JOBS = 1024

# Slots times nodes: about half a minute over UDP on a laptop.
_LONG_SWEEP = 500_000


class Player:
    """One runner serves every round, since remote machines join only once. `close` ends it."""

    def __init__(
        self,
        sweep: Sweep,
        options: BackendOptions,
        jobs: int | None,
        reporter: Reporter,
        runner: Runner | None = None,
        known: Iterable[RunResult] = (),
    ) -> None:
        """With no `runner`, it opens one when there is something to play.

        `known` results are used in place of playing their plans.
        """
        if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= MAX_JOBS):
            raise InputError(f"--jobs: must be at least 1 and at most {MAX_JOBS:,}, not {jobs!r}.")
        self.sweep = sweep
        self._options = options
        self._jobs = 1 if sweep.cell_classes else jobs or usable_cores()
        self._reporter = reporter
        self._runner = runner
        self._stack = ExitStack()
        self._known = {(Condition.of(run), run.policy, run.seed): run for run in known}
        self._seeds = dict.fromkeys(sweep.plans, sweep.seeds)
        self._noted: set[str] = set()
        self._runs: dict[Row, dict[int, RunResult]] = defaultdict(dict)
        """By their seed's number from 0."""

    def close(self) -> None:
        self._stack.close()

    @property
    def finished(self) -> list[RunResult]:
        return [run for own in self._runs.values() for run in own.values()]

    @property
    def runs_wanted(self) -> int:
        """So far: a search for precision may want more."""
        return sum(seeds * len(self.sweep.plans[at]) for at, seeds in self._seeds.items())

    def take(self, runs: Iterable[RunResult]) -> None:
        first = self.sweep.first
        for run in runs:
            # A folder may have been begun with the keys in another order.
            run = replace(run, varied={key: run.varied[key] for key in first.varied})
            own = self._runs[Condition.of(run), run.policy]
            own[run.seed - first.seed] = lightened(run, first.seed)

    def forget(self, runs: Iterable[RunResult]) -> None:
        """So that they are played again. Their seeds are still wanted."""
        self.next_round()
        for run in runs:
            del self._runs[Condition.of(run), run.policy][run.seed - self.sweep.first.seed]

    def next_round(self) -> list[Plan]:
        """The plans that it lacks, of which `repeat` and `play` draw any network."""
        sweep, plans = self.sweep, []
        for at, rows in sweep.plans.items():
            runs = [self._runs[row_of(plan)] for plan in rows]
            self._seeds[at] = seeds_needed(runs, self._seeds[at], sweep.precision, sweep.max_seeds)
            plans += [
                replace(plan, seed=plan.seed + number)
                for number in range(self._seeds[at])
                for plan, own in zip(rows, runs)
                if number not in own
            ]
        return plans

    def repeat(self, plans: Sequence[Plan]) -> Iterator[tuple[Plan, RunResult]]:
        """Play these where the next round will be played, and keep no result."""
        if plans:
            self._open([*plans, *self.next_round()])
        return self._results(plans)

    def play(
        self,
        prepare: Callable[[Sequence[Plan]], Sequence[Plan]] = lambda plans: plans,
        keep: Callable[[Plan, RunResult], RunResult] = lambda plan, run: run,
    ) -> list[RunResult]:
        """Every result, by condition, policy and seed. Stored ones lead to the same rounds.

        `prepare` sees each round's plans before they are played, and `keep` each result.
        """
        with self._stack:
            while plans := self.next_round():
                unknown = []
                for plan in prepare(plans):
                    if run := self._known.pop((*row_of(plan), plan.seed), None):
                        self.take([keep(plan, run)])
                    else:
                        unknown.append(plan)
                for plan, run in self._results(unknown):
                    self.take([keep(plan, run)])
        return [
            self._runs[row_of(plan)][number]
            for at, rows in self.sweep.plans.items()
            for plan in rows
            for number in range(self._seeds[at])
        ]

    def _results(self, plans: Sequence[Plan]) -> Iterator[tuple[Plan, RunResult]]:
        if not plans:
            return
        if self._options.backend == "memory" and self._options.engine != "python":
            plans = self._with_engines(plans)
        runner = self._open(plans)
        log.info("Runs to play on %s: %d.", self._options.backend, len(plans))
        self._reporter.planned(plans)
        drawn = _OnTheirNetworks(self.sweep, plans)
        for place, result in runner.play(drawn):
            log.info("Finished %s: %s.", drawn[place], result.verdict)
            yield drawn[place], _labelled(result, drawn[place])

    def _with_engines(self, plans: Sequence[Plan]) -> list[Plan]:
        def note_once(text: str) -> None:
            if text not in self._noted:
                self._noted.add(text)
                self._reporter.note(text)

        return with_engines(plans, self._options.engine, min(self._jobs, len(plans)), note_once)

    def _open(self, plans: Sequence[Plan]) -> Runner:
        if self._runner:
            return self._runner
        # The hosts are made once, so they must have room for the largest network.
        names = max((scenario.names for scenario in self.sweep.scenarios.values()), key=len)
        slots = sum(plan.slots for plan in plans)
        if self._options.backend != "memory" and plans[1:] and slots * len(names) > _LONG_SWEEP:
            self._reporter.note(
                f"Playing {len(plans):,} runs, {slots:,} slots in all, on {self._options.backend}."
                "\n--backend memory gives the same results sooner."
            )
        jobs = self._jobs if self.sweep.precision else min(self._jobs, len(plans))
        opening = open_runner(self._options, names, jobs, self._reporter)
        self._runner = self._stack.enter_context(opening)
        return self._runner


class _OnTheirNetworks(Sequence[Plan]):
    """Under `--redraw`, a plan's network is drawn only when a runner comes to that plan."""

    def __init__(self, sweep: Sweep, plans: Sequence[Plan]) -> None:
        self._length = len(plans)
        self._plan = cache(lambda place: sweep.on_network(plans[place]))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, place: Any) -> Any:
        return self._plan(place)


def _labelled(run: RunResult, plan: Plan) -> RunResult:
    """With its place in the sweep, which no backend needs to know."""
    return replace(
        run,
        policy=plan.name,
        varied=dict(plan.varied),
        network_seed=plan.network_seed,
        detail=replace(run.detail, row_load=plan.row_load),
    )
