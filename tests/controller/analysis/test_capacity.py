import random

import pytest
from scipy.optimize import linprog

from slotmesh.controller.analysis.capacity import find_capacity
from slotmesh.controller.emulation.traffic import Flow
from slotmesh.nodes.routes import routes_to
from support.networks import model_of, outcomes, random_model


def by_fact_1(model, flows):
    """A stationary policy: for each sender and set that hears, a share to each member and queue."""
    destinations = sorted({flow.destination for flow in flows})
    sets = [(i, s, p) for i, b in enumerate(model.broadcasts) for s, p in outcomes(b)]
    moves = [(n, i, j, d) for n, (i, s, _) in enumerate(sets) for j in s for d in destinations]
    rows = [[0, *(move[0] == n for move in moves)] for n in range(len(sets))]
    bounds = [max(p, 0) for *_, p in sets]
    for node in range(model.size):
        for to in set(destinations) - {node}:
            rate = sum(f.rate for f in flows if (f.source, f.destination) == (node, to))
            rows.append([rate, *((d == to) * ((j == node) - (i == node)) for _, i, j, d in moves)])
            bounds.append(0)
    return -linprog([-1] + [0] * len(moves), rows, bounds).fun


def test_capacity_is_that_of_the_program_with_every_set_listed():
    rng = random.Random(1)
    for _ in range(120):
        model = random_model(rng, rng.randint(2, 6), tables=rng.random() < 0.5)
        flows = [Flow(1, 0, 0.3)]
        for _ in range(3):
            source, destination = rng.sample(range(model.size), 2)
            if source in routes_to(model, destination).connected:
                flows.append(Flow(source, destination, rng.uniform(0.1, 1)))
        assert find_capacity(model, flows).scale == pytest.approx(by_fact_1(model, flows), rel=1e-6)


@pytest.mark.parametrize(("p", "rate"), [(1e-9, 1), (1.7e-5, 0.1), (0.5, 1e-9), (0.5, 900)])
def test_capacity_is_right_at_any_size(p, rate):
    chain = model_of(3, {(2, 1): 0.9, (1, 0): p})
    assert find_capacity(chain, [Flow(2, 0, rate)]).scale == pytest.approx(p / rate, rel=1e-6)
