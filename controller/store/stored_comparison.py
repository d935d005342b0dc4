"""Sums up the runs in a folder, as the command that stored them did."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from pathlib import Path

from ...nodes.errors import InputError
from ..model.axes import Condition, chosen_axes
from ..statistics.comparison import Comparison, group_runs, summarise
from ..statistics.results import RunResult
from ..statistics.rows import Unfinished
from ..statistics.seeds import seeds_needed
from .manifest import Manifest
from .reading import read_confirmation


def stored_comparison(path: Path, manifest: Manifest, runs: Sequence[RunResult]) -> Comparison:
    design = manifest.design
    axes = *design.varied.values(), *design.axes, design.policies

    def place(run: RunResult) -> tuple[int, ...]:
        values = *(run.varied[key] for key in design.varied), *Condition.of(run).axes, run.policy
        return *(axis.index(value) for axis, value in zip(axes, values)), run.seed

    if not runs:
        raise InputError(f"{path}: holds no finished run yet. Run: {manifest.command}")
    runs = [
        replace(run, varied={key: run.varied[key] for key in design.varied})
        for run in sorted(runs, key=place)
    ]
    comparison = summarise(runs, design.precision, manifest.warnings, _unfinished(manifest, runs))
    return replace(comparison, confirmation=read_confirmation(path, design))


def _unfinished(manifest: Manifest, runs: Sequence[RunResult]) -> Unfinished | None:
    design, groups = manifest.design, group_runs(runs)
    conditions = manifest.conditions or prod(map(len, chosen_axes(design.axes).values()))
    missing = (conditions - len(groups)) * len(design.policies) * design.seeds
    for by_policy in groups.values():
        policies = [
            {run.seed - design.seed: run for run in by_policy.get(policy, ())}
            for policy in design.policies
        ]
        seeds = seeds_needed(policies, design.seeds, design.precision, manifest.max_seeds)
        missing += sum(number not in own for own in policies for number in range(seeds))
    if missing <= 0:
        return None
    return Unfinished(len(runs), len(runs) + missing, may_need_more=bool(design.precision))
