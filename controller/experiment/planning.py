"""Makes every plan of a sweep: at each point, on each network, under each condition."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from ...nodes.errors import InputError
from ...nodes.policies.plugins.cells import without_cell
from ..model.axes import Condition, Point
from ..model.plan import Plan
from ..scenario.inputs import Inputs
from ..scenario.loading import built, log_read
from ..scenario.policy import PolicyLike, PolicyWithF, choose_policy, name_of
from ..scenario.scenario import Scenario
from ..scenario.written import Written
from .points import AtPoint, blaming
from .redrawing import network_seeds, redrawn

log = logging.getLogger(__name__)

Row = tuple[Condition, str]
"""With the policy's name, as results show it."""


class Planner:
    def __init__(
        self,
        policies: Sequence[PolicyLike],
        inputs: Inputs,
        axes: Mapping[str, Sequence[object]],
        given: Mapping[str, Any],
    ) -> None:
        """`inputs` finds the plug-ins. `given` are the other options of `Scenario.plan`."""
        self._policies = policies
        self._inputs = inputs
        self._settings = [{**given, **dict(zip(axes, own))} for own in product(*axes.values())]
        self._names: list[str] = []
        self._by_network: dict[object, list[Scenario]] = {}
        self._first_draws: dict[Point, tuple[AtPoint, list[Plan]]] = {}
        self._drawn: dict[tuple[Row, int], Plan] = {}
        self.scenarios: dict[Point, Scenario] = {}
        self.plans: dict[Condition, list[Plan]] = {}

    def add(self, at: AtPoint, seeds: int) -> None:
        """All seeds share the scenario's network."""
        scenario, plans = self._plan(at, at.written)
        self._keep(at.point, scenario, plans)
        last = {"seed": plans[-1].seed + seeds - 1}
        scenario.plan(plans[-1].policy, **self._settings[-1] | last)  # it must be valid too

    def add_redrawn(self, at: AtPoint, first_seed: int) -> None:
        """Only the first network is drawn now."""
        scenario, plans = self._draw(at, first_seed)
        self._keep(at.point, scenario, plans)
        self._first_draws[at.point] = at, plans
        self._keep_drawn(at.point, plans)

    def redrawn_plan(self, row: Row, seed: int) -> Plan:
        """The row's plan on this seed's own network, which is drawn when it is first asked for."""
        if (row, seed) not in self._drawn:
            at, _ = self._first_draws[row[0].point]
            with blaming(at.point):
                self._keep_drawn(at.point, self._draw(at, seed)[1])
        return self._drawn[row, seed]

    def _draw(self, at: AtPoint, seed: int) -> tuple[Scenario, list[Plan]]:
        keys = network_seeds(at.written.document())
        drawn = redrawn(at.written, keys, seed, partial(self._plan, at, seed=seed))
        log.info("Drew the network of seed %d%s.", seed, f" at {at.point.text}" * bool(at.point))
        return drawn

    def _keep_drawn(self, point: Point, plans: Sequence[Plan]) -> None:
        for first, plan in zip(self._first_draws[point][1], plans):
            self._drawn[row_of(first), plan.seed] = replace(plan, row_load=first.load)

    def _plan(self, at: AtPoint, written: Written, **seed: int) -> tuple[Scenario, list[Plan]]:
        scenario = self._sharing_capacity(built(written))
        choose = partial(
            choose_policy, inputs=self._inputs, model=scenario.model, constraint=scenario.constraint
        )
        if not self._names:
            log_read(scenario)
            # A row keeps its name from point to point, whatever options are varied.
            self._names = [
                without_cell(choose(own).name if isinstance(own, PolicyWithF) else name_of(own))
                for own in self._policies
            ]
        specs = [*map(choose, at.policies)]
        return scenario, [
            labelled(scenario, scenario.plan(spec, **setting | seed), at.point, name)
            for setting in self._settings
            for spec, name in zip(specs, self._names)
        ]

    def _keep(self, point: Point, scenario: Scenario, plans: Sequence[Plan]) -> None:
        self.scenarios[point] = scenario
        rows: dict[Row, Plan] = {}
        for plan in plans:
            if rows.setdefault(row_of(plan), plan).policy != plan.policy:
                raise InputError(f"--policy: two different policies are named {plan.name!r}.")
        for (condition, _), plan in rows.items():
            self.plans.setdefault(condition, []).append(plan)

    def _sharing_capacity(self, scenario: Scenario) -> Scenario:
        """Most keys leave the capacity as it is, and it can take minutes to find."""
        alike = self._by_network.setdefault(tuple(b.links for b in scenario.model.broadcasts), [])
        if not any(scenario.take_capacity_of(other) for other in alike):
            alike.append(scenario)
        return scenario


def labelled(scenario: Scenario, plan: Plan, point: Point, name: str) -> Plan:
    network_seed = next(iter(network_seeds(scenario.document).values()), None)
    return replace(plan, varied=point, shown_as=name, network_seed=network_seed)


def row_of(plan: Plan) -> Row:
    return Condition.of(plan), plan.name
