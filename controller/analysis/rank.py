"""How a policy ranks the nodes for given backlogs."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose

from ...nodes.links import LinkModel
from ...nodes.policies.base import Policy, View
from ...nodes.policies.f_policy import FPolicy
from ...nodes.policies.ranking import merge
from ...nodes.routes import TOLERANCE, routes_to


@dataclass(frozen=True)
class Ranking:
    classes: tuple[tuple[str, ...], ...]
    """Lowest first, the destination alone in it. Nodes with no path are left out."""
    costs: dict[str, float]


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


def rank(
    policy: Policy, names: Sequence[str], model: LinkModel, destination: int, backlog: Sequence[int]
) -> Ranking:
    routes = routes_to(model, destination)
    classes: list[tuple[list[int], float]] = []
    if isinstance(policy, FPolicy):
        line, weighting = policy.line(routes, backlog), policy.weighting(model.size)
        for start, stop, held in merge(line, backlog, weighting):
            classes.append((line[start:stop], float(weighting.f(start, stop - start) * held)))
    else:
        others = sorted(routes.connected - {destination})
        view = View(destination, names, routes, KnownBacklogs(backlog), 0)
        classes.append(([destination], 0.0))
        for cost, node in sorted(zip((key[0] for key in policy.keys(view, others)), others)):
            if len(classes) > 1 and isclose(cost, classes[-1][1], rel_tol=TOLERANCE):
                classes[-1][0].append(node)
            else:
                classes.append(([node], float(cost)))
    return Ranking(
        tuple(tuple(names[node] for node in sorted(members)) for members, _ in classes),
        {names[node]: cost for members, cost in classes for node in sorted(members)},
    )
