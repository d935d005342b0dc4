"""The paper's Lyapunov function: over the classes, the sum of f(m, n) times backlog squared."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from math import fsum
from typing import NamedTuple

from ...nodes.policies.base import Policy
from ...nodes.policies.catalog import build_policy
from ...nodes.policies.f_policy import FPolicy, PathConnectedFPolicy
from ...nodes.policies.guard import Guard
from ...nodes.policies.ranking import merge
from ...nodes.routes import Routes, routes_to
from ..emulation.plan import Plan
from ..results import RunResult


class WeightedClass(NamedTuple):
    members: Sequence[int]
    backlog: int
    weight: Fraction
    """The paper's own, exact and unscaled."""


def weighted_classes(
    policy: FPolicy, routes: Routes, backlog: Sequence[int]
) -> list[WeightedClass]:
    """The paper's rank ordering, lowest class first."""
    line, weighting = policy.line(routes, backlog), policy.weighting(len(backlog))
    return [
        WeightedClass(
            line[start:stop], held, weighting.f(start, stop - start) * held if held else Fraction()
        )
        for start, stop, held in merge(line, backlog, weighting)
    ]


def lyapunov(policy: FPolicy, routes: Routes, backlog: Sequence[int]) -> float:
    """For one destination. Nodes with no path to it are left out."""
    classes = weighted_classes(policy, routes, backlog)
    return fsum(float(weight * held) for _, held, weight in classes)


def measuring_policy(policy: Policy) -> FPolicy:
    """Whose f and cones measure `policy`: its own, or else those of `pc-f-policy` with k = 2."""
    if isinstance(policy, Guard):
        return policy.outer
    return policy if isinstance(policy, FPolicy) else PathConnectedFPolicy()


def lyapunov_over_time(plan: Plan, result: RunResult) -> tuple[float, ...]:
    """A value for each snapshot, summed over destinations, by the links that the run began with."""
    policy = measuring_policy(build_policy(*plan.policy))
    values = []
    for snapshot in result.detail.snapshots:
        backlogs: dict[int, list[int]] = defaultdict(lambda: [0] * plan.model.size)
        for node, destination, held in snapshot:
            backlogs[destination][node] = held
        values.append(
            fsum(lyapunov(policy, routes_to(plan.model, to), row) for to, row in backlogs.items())
        )
    return tuple(values)
