"""Random backlogs that visit every kind of cone."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil
from random import Random

from ...nodes.policies.f_policy import FPolicy
from ...nodes.routes import Routes
from .lyapunov import weighted_classes

_MAGNIFIED = 1e9
_JUST_OVER = 1 + Fraction(1, 1000)


def sample_backlogs(policy: FPolicy, routes: Routes, rng: Random) -> Iterator[list[int]]:
    """On a log scale up to k^N, with empty queues among them, and never all empty.

    Neighbouring classes differ by a factor of about k, so smaller samples would miss most cones.
    Cones look the same at every scale, but a policy need not: so some samples stay very small,
    where constants in a cost matter, and some are magnified, past any cap on it.
    """
    nodes = sorted(routes.connected - {routes.destination})
    full = float(policy.k) ** len(routes.connected)
    while True:
        kind = rng.random()
        top = full if kind < 0.5 else full ** rng.random() if kind < 0.8 else 8.0
        scale = _MAGNIFIED ** rng.random() if rng.random() < 0.25 else 1.0
        empty = max(0.0, 1.4 * rng.random() - 0.4)
        backlog = [0] * routes.model.size
        for node in nodes:
            if rng.random() >= empty:
                backlog[node] = int(scale * top ** rng.random())
        if any(backlog):
            yield _near_walls(policy, routes, backlog) if rng.random() < 0.4 else backlog


def _near_walls(policy: FPolicy, routes: Routes, backlog: Sequence[int]) -> list[int]:
    """Shrinks each class until it only just outweighs the one before. Breaches gather there."""
    moved, below = list(backlog), Fraction()
    for members, held, weight in weighted_classes(policy, routes, backlog):
        if below and weight > below * _JUST_OVER:
            for node in members:
                moved[node] = ceil(backlog[node] * below * _JUST_OVER / weight)
            weight *= Fraction(sum(moved[node] for node in members), held)
        below = weight
    return moved
