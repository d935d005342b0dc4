"""How a policy ranks the nodes for given backlogs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import isclose

from ...nodes.links import LinkModel
from ...nodes.policies.base import Policy, View
from ...nodes.policies.f_policy import FPolicy
from ...nodes.policies.guard import Guard
from ...nodes.routes import TOLERANCE, Routes, routes_to
from .lyapunov import lyapunov, measuring_policy, weighted_classes

_Class = tuple[Sequence[int], float]


@dataclass(frozen=True)
class Ranking:
    classes: tuple[tuple[str, ...], ...]
    """Lowest first, the destination alone in it. Nodes with no path are left out."""
    costs: dict[str, float]
    lyapunov: float
    """By the f and the cones of `measuring_policy`."""


class KnownBacklogs:
    """The knowledge of a node that is told every backlog, where there is one destination."""

    def __init__(self, backlog: Sequence[int]) -> None:
        self._backlog = backlog

    def backlog(self, queue: int) -> Sequence[int]:
        return self._backlog

    def total_backlog(self) -> Sequence[int]:
        return self._backlog

    def advertised_costs(self, queue: int, nodes: Sequence[int]) -> None:
        return None


def exact_view(
    policy: Policy, node: int, names: Sequence[str], routes: Routes, backlog: Sequence[int]
) -> View:
    """What `node` sees under `exact` gossip. With no beacon, that is its own backlog alone."""
    if policy.beacon == "none":
        backlog = [held if other == node else 0 for other, held in enumerate(backlog)]
    return View(node, names, routes, KnownBacklogs(backlog), 0)


def rank(
    policy: Policy, names: Sequence[str], model: LinkModel, destination: int, backlog: Sequence[int]
) -> Ranking:
    routes = routes_to(model, destination)
    classes: list[_Class]
    if isinstance(policy, FPolicy):
        classes = [(c.members, float(c.weight)) for c in weighted_classes(policy, routes, backlog)]
    elif isinstance(policy, Guard):
        classes = _by_guard(policy, routes, backlog)
    else:
        classes = _by_cost(policy, exact_view(policy, destination, names, routes, backlog))
    return Ranking(
        tuple(tuple(names[node] for node in sorted(members)) for members, _ in classes),
        {names[node]: cost for members, cost in classes for node in sorted(members)},
        lyapunov(measuring_policy(policy), routes, backlog),
    )


def _by_guard(guard: Guard, routes: Routes, backlog: Sequence[int]) -> list[_Class]:
    """By the paper's weights, and not the scaled ones in a key."""
    destination, *others = weighted_classes(guard.outer, routes, guard.excess(backlog))
    classes: list[_Class] = [(destination.members, 0.0)]
    for weight, equals in groupby(others, lambda found: found.weight):
        classes.append(([node for found in equals for node in found.members], float(weight)))
    return classes


def _by_cost(policy: Policy, view: View) -> list[_Class]:
    others = sorted(view._routes.connected - {view.destination})
    _, *keys = policy.keys(view, [view.destination, *others])
    classes: list[tuple[list[int], float]] = []
    for cost, node in sorted(zip((key[0] for key in keys), others)):
        if classes and isclose(cost, classes[-1][1], rel_tol=TOLERANCE):
            classes[-1][0].append(node)
        else:
            classes.append(([node], float(cost)))
    return [([view.destination], 0.0), *classes]
