"""A sweep: the options of `run` or `compare`, checked and turned into plans."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, prod
from numbers import Integral
from pathlib import Path
from typing import Any

from ...nodes.errors import InputError
from ...nodes.policies.plugins.cells import CellClass, without_cell
from ..files.limits import MAX_SLOTS
from ..files.plain_text import listed
from ..model.axes import AXIS_NAMES, Condition, Point
from ..model.plan import Plan
from ..options import (
    DEFAULT_MAX_SEEDS,
    DEFAULT_MAX_SLOTS,
    DEFAULT_POLICIES,
    DEFAULT_SEEDS,
    MAX_RUNS,
    overrides,
    several,
)
from ..scenario.plan_warnings import plan_warnings
from ..scenario.policy import cell_class
from ..scenario.scenario import Scenario, load_as_written
from ..scenario.schema import Document
from ..scenario.written import Written
from ..statistics.verdict import CORRELATION_TIMES
from ..store.manifest import AutoLength
from ..theory.capacity import Capacity, RoughCapacity
from .compare_table import StudyOptions
from .planning import Planner, Row, labelled
from .points import blaming, points_of
from .redrawing import check_redrawable, network_seeds
from .varied_values import Varied, read_range

MAX_POLICIES = 100

# With fewer, a chance agreement between seeds would too often stop the search early.
_SEEDS_FOR_PRECISION = 5
_MOST_OF_SOME_POINTS = 10


@dataclass(frozen=True)
class Sweep:
    """Every file has been read by the time that one exists, so later edits change nothing."""

    scenarios: Mapping[Point, Scenario]
    """At each point, on the first seed. With no varied key there is one."""
    plans: Mapping[Condition, Sequence[Plan]]
    """One for each policy, on the first seed."""
    seeds: int
    precision: float | None
    max_seeds: int
    auto: AutoLength | None = None
    """With `--slots auto`. Until the length is chosen, the plans have the one to start from."""
    option_warnings: tuple[str, ...] = ()
    stored_capacity: Capacity | None = None
    """That of the folder which is resumed, in place of a rough one."""
    varied: Varied = field(default_factory=dict)
    redrawn: Callable[[Row, int], Plan] | None = None
    """With `--redraw`: gives a row's plan on the network of a seed."""

    @property
    def scenario(self) -> Scenario:
        """That of the first point."""
        return next(iter(self.scenarios.values()))

    @property
    def first(self) -> Plan:
        return next(iter(self.plans.values()))[0]

    @cached_property
    def by_point(self) -> dict[Point, list[Plan]]:
        plans: dict[Point, list[Plan]] = {}
        for condition, own in self.plans.items():
            plans.setdefault(condition.point, []).extend(own)
        return plans

    @property
    def is_study(self) -> bool:
        """Whether its runs differ in more than the axes, the policy and the seed."""
        return bool(self.varied or self.redrawn)

    @property
    def cell_classes(self) -> list[CellClass]:
        """Those of its policies that only this process can play."""
        plans = (plan for own in self.plans.values() for plan in own)
        return [*dict.fromkeys(filter(None, (cell_class(plan.policy) for plan in plans)))]

    def is_as_written(self, point: Point) -> bool:
        """Whether the rates are, so that the load only labels them."""
        return all(plan.flows is self.scenarios[point].flows for plan in self.by_point[point])

    def capacity_at(self, point: Point) -> Capacity:
        """What the loads are a share of."""
        if not self.is_as_written(point):
            return self.scenarios[point].capacity
        return self.stored_capacity or self.scenarios[point].quick_capacity

    @property
    def capacity(self) -> Capacity:
        return self.capacity_at(Point(self.first.varied))

    @property
    def notes(self) -> list[str]:
        return _by_point({point: own.notes for point, own in self.scenarios.items()})

    @property
    def file_warnings(self) -> list[str]:
        return _by_point({point: own.warnings for point, own in self.scenarios.items()})

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """On every setting that has no effect, or not the one that it seems to have."""
        on_plans = _by_point({point: [*self._plan_warnings(point)] for point in self.by_point})
        return tuple(dict.fromkeys([*self.file_warnings, *on_plans, *self.option_warnings]))

    def _plan_warnings(self, point: Point) -> Iterator[str]:
        plans = self.by_point[point]
        yield from map(without_cell, plan_warnings(self.scenarios[point], plans))
        measured, needed = plans[0].slots - plans[0].warmup, self.slots_to_cover_walk(plans[0])
        if measured < needed:
            yield self.scenarios[point].at(
                ("mobility", "waypoint"),
                f"a node walks about {CORRELATION_TIMES * measured / needed:.2g} legs in the "
                "measured slots, so the results hold for this stretch of the walk. Another can "
                f"differ by far more than their interval. Measure {ceil(needed):,} slots or more, "
                "or compare with --redraw.",
            )
        if isinstance(self.capacity_at(point), RoughCapacity):
            yield (
                f"The load of {plans[0].load:g} is a rough estimate, made to save time. It only "
                "labels the rates as written. `slotmesh capacity` works it out in full."
            )

    def slots_to_cover_walk(self, plan: Plan) -> float:
        """A random walk forgets its past about once a leg, however calm the backlog looks."""
        if not plan.mobility or self.redrawn:
            return 0
        return CORRELATION_TIMES * plan.mobility.slots_a_leg

    @property
    def stored_warnings(self) -> tuple[str, ...]:
        """Results are passed on to others, so these name the scenario's file without its folder."""
        origin = self.scenario.origin
        folder = origin.removesuffix(Path(origin).name)
        return tuple(w.removeprefix(folder) if w.startswith(origin) else w for w in self.warnings)

    def lasting(self, slots: int, warmup: int) -> "Sweep":
        plans = {
            condition: [replace(plan, slots=slots, warmup=warmup) for plan in own]
            for condition, own in self.plans.items()
        }
        return replace(self, plans=plans)

    def relabelled(self, capacity: Capacity) -> "Sweep":
        """The same runs at the rates as written, with their load as a share of `capacity`."""
        load = load_as_written(capacity)
        plans = {
            condition.at_load(load): [
                replace(plan, load=load, load_is_exact=capacity.exact) for plan in own
            ]
            for condition, own in self.plans.items()
        }
        return replace(self, plans=plans, stored_capacity=capacity)

    def on_network(self, plan: Plan) -> Plan:
        """One of `plans`, with any seed, as it is run: under `--redraw`, on that seed's network."""
        if not self.redrawn:
            return plan
        own = self.redrawn((Condition.of(plan), plan.name), plan.seed)
        return replace(
            own, slots=plan.slots, warmup=plan.warmup, engine=plan.engine, trace=plan.trace
        )


def _by_point(said: Mapping[Point, Sequence[str]]) -> list[str]:
    """What holds at every point is said once. The rest names its points, and may be cut short."""
    where: dict[str, list[str]] = {}
    for point, own in said.items():
        for text in dict.fromkeys(own):
            where.setdefault(text, []).append(point.text)
    some = [
        f"{text} (At {at[0]}{f', and at {len(at) - 1:,} more' if at[1:] else ''}.)"
        for text, at in where.items()
        if len(at) < len(said)
    ]
    if more := len(some[_MOST_OF_SOME_POINTS:]):
        some[_MOST_OF_SOME_POINTS:] = [f"There are {more:,} more remarks on single points."]
    return [*(text for text, at in where.items() if len(at) == len(said)), *some]


def single_run(scenario: Scenario, **options: Any) -> Sweep:
    """`options` are those of `run`."""
    auto, given, warnings = _length(scenario.document, options)
    plan = scenario.plan(**given)
    plan = labelled(scenario, plan, Point(), without_cell(plan.policy.name))
    return Sweep(
        {Point(): scenario}, {Condition.of(plan): [plan]}, 1, None, 1, auto, tuple(warnings)
    )


def build_sweep(written: Written, **options: Any) -> Sweep:
    """`options` are those of `compare`. They override the scenario's `[compare]`."""
    study = StudyOptions(written, options)
    with study.placing_errors():
        sweep = _sweep_of(written, study)
    warnings = *study.warnings, *map(study.placed, sweep.option_warnings)
    return replace(sweep, option_warnings=warnings)


def _sweep_of(written: Written, study: StudyOptions) -> Sweep:
    options, warnings = study.options, list[str]()
    policies, axes = _policies_and_axes(options, warnings)
    seeds, precision, max_seeds = _seeds(options, warnings)
    sizes = map(len, [policies, *axes.values(), *study.varied.values()])
    _check_size(prod(sizes) * max_seeds)
    inputs = study.plugin_inputs(policies)

    points, documents = [*points_of(study.varied, written, policies, inputs)], []
    for at in points:
        with blaming(at.point):
            documents.append(at.written.document())
    if policies is DEFAULT_POLICIES and documents[0].policy not in policies:
        cause = "compare plays its six usual policies, and not this one. Name it with --policy."
        warnings.append(written.at(("policy",), cause))
    auto, given, on_length = _length(documents[0], options)
    if auto and "warmup" in study.varied:
        raise InputError("--slots: auto gives all runs one warm-up, so warmup cannot be varied.")

    if redraws := _switch("redraw", options.get("redraw", False)):
        check_redrawable({key for own in documents for key in network_seeds(own)}, study.varied)
        first = _count("seed", options.get("seed", documents[0].seed), 0, 2**63 - max_seeds)
        warnings += _idle_under_redraw(written, documents[0], max_seeds)
    given = {name: value for name, value in given.items() if name not in ("policy", *axes)}
    planner = Planner(policies, inputs, axes, given)
    for at in points:
        with blaming(at.point):
            if redraws:
                planner.add_redrawn(at, first)
            else:
                planner.add(at, max_seeds)
    return Sweep(
        planner.scenarios,
        planner.plans,
        seeds,
        precision,
        max_seeds,
        auto,
        (*on_length, *warnings),
        varied=study.varied,
        redrawn=planner.redrawn_plan if redraws else None,
    )


def _policies_and_axes(
    options: Mapping[str, Any], warnings: list[str]
) -> tuple[Sequence[Any], dict[str, Sequence[object]]]:
    policies = several(options.get("policy")) or DEFAULT_POLICIES
    if len(policies) > MAX_POLICIES:
        raise InputError(f"--policy: a sweep may have at most {MAX_POLICIES} policies.")
    axes: dict[str, Sequence[object]] = {n: several(options.get(n)) or (None,) for n in AXIS_NAMES}
    loads: list[object] = []
    for value in axes["load"]:
        loads += read_range("load", value, warnings) if isinstance(value, str) else [value]
        _check_size(len(loads))
    axes["load"] = loads
    for option, values in [("policy", policies), *axes.items()]:
        if twice := [text for text, count in Counter(map(str, values)).items() if count > 1]:
            warnings.append(f"--{option}: {listed(twice)[:200]} is given twice, and played once.")
    return policies, axes


def _idle_under_redraw(written: Written, document: Document, seeds: int) -> Iterator[str]:
    if seeds == 1:
        yield "--redraw: one seed has one network, so no interval covers others. Raise --seeds."
    for key, seed in network_seeds(document).items():
        if seed != 1:
            cause = "--redraw draws each network from its run's seed, so this has no effect."
            yield written.at(tuple(key.split(".")), cause)


def _switch(option: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"--{option}: must be True or False, not {repr(value)[:60]}.")
    return bool(value)


def _seeds(options: Mapping[str, Any], warnings: list[str]) -> tuple[int, float | None, int]:
    """How many to start with, the precision that more are added for, and how many at most."""
    seeds = _count("seeds", options.get("seeds", DEFAULT_SEEDS), 1)
    max_seeds = _count("max-seeds", options.get("max_seeds", DEFAULT_MAX_SEEDS), 2)
    if options.get("precision") is None:
        if "max_seeds" in options:
            warnings.append("--max-seeds: has no effect without --precision. Did you mean --seeds?")
        return seeds, None, seeds
    precision = _share(options["precision"])
    if seeds > max_seeds:
        raise InputError(f"--seeds: {seeds:,} is more than --max-seeds, which is {max_seeds:,}.")
    least = min(_SEEDS_FOR_PRECISION, max_seeds)
    if seeds < least and "seeds" in options:
        warnings.append(f"--seeds: --precision starts from {least} seeds, not {seeds}.")
    return max(seeds, least), precision, max_seeds


def _length(
    document: Document, options: Mapping[str, Any]
) -> tuple[AutoLength | None, dict[str, Any], list[str]]:
    """What `--slots auto` asks for, the options for a plan, and any warning."""
    given, slots, max_slots = overrides(options), options.get("slots"), options.get("max_slots")
    if not isinstance(slots, str):
        ignored = [] if max_slots is None else ["--max-slots: has no effect without --slots auto."]
        return None, given, ignored
    if slots != "auto":
        raise InputError(f"--slots: must be a whole number or auto, not {slots[:60]!r}.")
    warmup = options.get("warmup")
    warmup = document.warmup if warmup is None else _count("warmup", warmup, 0, MAX_SLOTS)
    start = max(document.slots, 2 * (warmup or 0))
    if max_slots is None:
        max_slots = max(DEFAULT_MAX_SLOTS, min(start, MAX_SLOTS))
    cap = _count("max-slots", max_slots, 1, MAX_SLOTS)
    return AutoLength(start, cap, warmup), given | {"slots": min(start, cap)}, []


def _check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"a sweep may have at most {MAX_RUNS:,} runs, and this one could take {runs:,} or "
            "more. Give fewer loads, values, policies or seeds, or split it."
        )


def _count(option: str, value: object, least: int, most: int = MAX_RUNS) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"--{option}: must be a whole number, not {repr(value)[:60]}.")
    if not least <= int(value) <= most:
        raise InputError(f"--{option}: must be at least {least} and at most {most:,}.")
    return int(value)


def _share(precision: float | str) -> float:
    text = str(precision).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = 0
    if not 1e-6 <= share < 1:
        raise InputError(
            f"--precision: write a share from 0.0001% to under 100%, as in 2% or 0.02, "
            f"not {text[:60]!r}."
        )
    return float(f"{share:.12g}")
