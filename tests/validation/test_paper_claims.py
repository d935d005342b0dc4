"""The paper's lemmas and claims, on seeded random networks and backlogs."""

import random
from fractions import Fraction
from itertools import permutations
from math import ceil

import pytest

from slotmesh import with_f
from slotmesh.controller.scenario.inputs import Inputs
from slotmesh.controller.scenario.policy import choose_policy
from slotmesh.controller.theory.ranking import exact_view, lyapunov, weighted_classes
from slotmesh.nodes.policies.catalog import build_policy
from slotmesh.nodes.topology.routes import routes_to
from support import paper
from support.networks import model_of, outcomes, random_model

FAMILIES = ["f-policy", "pc-f-policy"]


def draw_backlog(rng, size, top, empty=0.25):
    return [0, *(int(top ** rng.random()) * (rng.random() >= empty) for _ in range(size - 1))]


def any_f_policy(rng, family, model):
    """A random function that meets (C1) and (C2), at times with equality."""
    steps = [rng.randint(1, 5)]
    while len(steps) < model.size:
        steps.append(sum(steps) * rng.choice([1, 1, 2, 5]) + rng.choice([0, 0, 1, 3]))
    chosen = with_f(family, lambda m, n: Fraction(1, sum(steps[m : m + n])))
    return build_policy(*choose_policy(chosen, Inputs(), model, None))


def weights_of(policy, model, backlog):
    classes = weighted_classes(policy, routes_to(model, 0), backlog)
    return {node: weight for members, _, weight in classes for node in members}


def costs_of(policy, model, backlog):
    view = exact_view(policy, 1, (), routes_to(model, 0), backlog)
    return [key[0] for key in policy.keys(view, range(model.size))]


def respects(costs, weights, nodes=None):
    pairs = permutations(nodes or weights, 2)
    return all(costs[a] < costs[b] for a, b in pairs if weights[a] < weights[b])


@pytest.mark.parametrize("family", FAMILIES)
def test_the_lyapunov_function_is_the_quadratic_of_the_papers_cone(family):
    rng = random.Random(1)
    for _ in range(150):
        model, k = random_model(rng, rng.randint(2, 5)), rng.choice([2, 3, 7])
        backlog, f = draw_backlog(rng, model.size, k**model.size), paper.geometric_f(k)
        ordering = paper.cone_of(f, backlog, model, 0, family == "pc-f-policy")
        value = lyapunov(build_policy(f"{family}:k={k}"), routes_to(model, 0), backlog)
        assert value == pytest.approx(float(paper.quadratic(f, backlog, ordering)), rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_lyapunov_function_and_its_gradient_are_continuous_across_cones(family):
    rng, crossings = random.Random(2), 0
    for _ in range(200):
        model = random_model(rng, rng.randint(3, 6))
        policy, routes = any_f_policy(rng, family, model), routes_to(model, 0)

        def cone(backlog, policy=policy, routes=routes):
            return [set(found.members) for found in weighted_classes(policy, routes, backlog)]

        near, far = ([10**12 * q for q in draw_backlog(rng, model.size, 1000, 0)] for _ in range(2))
        if cone(near) == cone(far):
            continue
        for _ in range(50):
            middle = [(a + b) // 2 for a, b in zip(near, far)]
            near, far = (middle, far) if cone(middle) == cone(near) else (near, middle)
        crossings += 1
        assert cone(near) != cone(far)
        assert lyapunov(policy, routes, near) == pytest.approx(
            lyapunov(policy, routes, far), rel=1e-9
        )
        here, there = (weights_of(policy, model, backlog) for backlog in (near, far))
        assert all(abs(here[node] - there[node]) <= here[node] / 10**9 for node in here)
    assert crossings > 100


@pytest.mark.parametrize("family", FAMILIES)
def test_the_gradient_is_twice_the_class_weights(family):
    rng, step = random.Random(3), 10**6
    for _ in range(200):
        model = random_model(rng, rng.randint(2, 6))
        policy, routes = any_f_policy(rng, family, model), routes_to(model, 0)
        backlog = [10**12 * held for held in draw_backlog(rng, model.size, 300, 0)]
        weights = weights_of(policy, model, backlog)
        for node in range(1, model.size):
            above, below = (
                lyapunov(policy, routes, [q + shift * (n == node) for n, q in enumerate(backlog)])
                for shift in (step, -step)
            )
            assert (above - below) / (2 * step) == pytest.approx(2 * weights[node], rel=1e-4)


def test_backpressure_respects_every_f_policy():
    rng, backpressure = random.Random(4), build_policy("backpressure")
    for _ in range(300):
        model = random_model(rng, rng.randint(2, 8))
        policy = any_f_policy(rng, "f-policy", model)
        for _ in range(10):
            backlog = draw_backlog(rng, model.size, rng.choice([5, 4**model.size]))
            weights = weights_of(policy, model, backlog)
            assert respects(costs_of(backpressure, model, backlog), weights)


def test_orcd_respects_the_path_connected_f_policy_once_k_is_large_enough():
    rng, orcd, breaches_at_two = random.Random(5), build_policy("orcd"), 0
    for _ in range(300):
        model = random_model(rng, rng.randint(2, 6), tables=True)
        p_min = min(p for broadcast in model.broadcasts for _, p in outcomes(broadcast) if p > 0)
        k = ceil(1 + 1 / p_min)
        enough, too_small = build_policy(f"pc-f-policy:k={k}"), build_policy("pc-f-policy:k=2")
        for _ in range(10):
            backlog = draw_backlog(rng, model.size, k**model.size)
            costs = costs_of(orcd, model, backlog)
            assert respects(costs, weights_of(enough, model, backlog))
            breaches_at_two += not respects(costs, weights_of(too_small, model, backlog))
    assert breaches_at_two > 0


def test_lqf_is_an_f_schedule_on_switches_with_one_output():
    rng, lqf = random.Random(6), build_policy("lqf")
    for _ in range(1000):
        inputs = range(1, rng.randint(2, 8))
        model = model_of(len(inputs) + 1, {(node, 0): 1.0 for node in inputs})
        backlog = draw_backlog(rng, model.size, rng.choice([5, 4**model.size]))
        weights = weights_of(any_f_policy(rng, "f-scheduling", model), model, backlog)
        costs = costs_of(lqf, model, backlog)
        served = [node for node in inputs if costs[node] == max(costs)]
        assert {weights[node] for node in served} == {max(weights.values())}


def test_pcs_is_an_f_schedule_on_two_inputs_for_the_papers_k():
    rng, model = random.Random(7), model_of(3, {(1, 0): 1.0, (2, 0): 1.0})
    breaches_at_two = 0
    for _ in range(500):
        alpha, beta = rng.randint(2, 30), rng.randint(2, 30)
        gamma = rng.randrange(min(alpha, beta))
        pcs = build_policy(f"pcs:w={[[alpha, -gamma], [-gamma, beta]]}", {"inputs": (1, 2)})
        k = max(2, ceil((max(alpha, beta) + gamma) / (min(alpha, beta) + gamma)))
        backlog = draw_backlog(rng, 3, 100, 0.1)
        costs = costs_of(pcs, model, backlog)
        assert respects(costs, weights_of(build_policy(f"f-policy:k={k}"), model, backlog), [1, 2])
        at_two = weights_of(build_policy("f-policy"), model, backlog)
        breaches_at_two += not respects(costs, at_two, [1, 2])
    assert breaches_at_two > 0
