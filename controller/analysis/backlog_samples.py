"""Random backlogs that visit every kind of cone."""

from collections.abc import Iterator
from random import Random

from ...nodes.routes import Routes

MAX_DIGITS = 140
"""k^N may have this many digits, so that a policy can square any sample and still have a float."""

_MAGNIFIED = 1e9


def sample_backlogs(routes: Routes, k: float, rng: Random) -> Iterator[list[int]]:
    """On a log scale up to k^N, with empty queues among them, and never all empty.

    Neighbouring classes differ by a factor of about k, so smaller samples would miss most cones.
    Cones look the same at every scale, but a policy need not: so some samples stay very small,
    where constants in a cost matter, and some are magnified, past any cap on it.
    """
    nodes = sorted(routes.connected - {routes.destination})
    full = float(k) ** len(routes.connected)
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
            yield backlog
