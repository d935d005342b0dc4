import random
import re
from fractions import Fraction
from itertools import product
from math import factorial

import pytest

import slotmesh
from slotmesh import InputError, with_f
from slotmesh.controller.backends.memory import play
from slotmesh.controller.scenario.inputs import Inputs
from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.scenario.policy import checked_steps, choose_policy
from slotmesh.controller.theory.ranking import rank
from slotmesh.nodes.policies.catalog import build_policy
from support import paper
from support.networks import model_of, random_model


def steep(m, n):
    return Fraction(1, factorial(m + n + 1) - factorial(m + 1))


def in_floats(k):
    return lambda m, n: 1 / (k**m * (k**n - 1))


def digest(policy):
    return play(load_scenario("detour").plan(policy=policy, slots=200, load=0.9)).digest


@pytest.mark.parametrize("policy", ["f-policy:", "pc-f-policy:", "guard:slack=2,"])
@pytest.mark.parametrize("k", [3, 2.5])
def test_the_geometric_function_in_floats_is_the_built_in_one(policy, k):
    own = digest(with_f(policy.rstrip(":,"), in_floats(k)))
    assert own == digest(f"{policy}k={k}") != digest(f"{policy}k=9")


@pytest.mark.parametrize("family", ["f-policy", "pc-f-policy"])
def test_another_function_ranks_by_the_papers_definition(family):
    rng = random.Random(1)
    for _ in range(100):
        model = random_model(rng, size := rng.randint(2, 5))
        backlog = [0, *(int(2 ** rng.uniform(0, 9)) for _ in range(size - 1))]
        policy = build_policy(*choose_policy(with_f(family, steep), Inputs(), model, None))
        ordering = paper.cone_of(steep, backlog, model, 0, family == "pc-f-policy")
        weights = paper.class_weights(steep, backlog, ordering)
        costs = rank(policy, range(size), model, 0, backlog).costs
        assert costs == {node: float(weight) for node, weight in weights.items()}


def test_functions_reach_real_nodes_and_are_told_apart_in_a_comparison():
    policies = [with_f("f-policy", in_floats(k)) for k in (2, 9)]
    found = slotmesh.compare("detour", policy=policies, slots=200, load=0.9, seeds=1, jobs=1)
    assert len({row.policy for row in found.summary}) == 2
    assert [run.digest for run in found.runs] == [digest("f-policy"), digest("f-policy:k=9")]


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda m, n: 1 / (m + n), "(C1): 1/f(0, 2) = 2, but 1/f(0, 1) + 1/f(1, 1) = 1 + 2."),
        (lambda m, n: 1 / n, "(C2): f(0, 2) = 0.5 is less than f(2, 1) = 1."),
        (in_floats(1.5), "(C2)"),
        (lambda m, n: 1 / m, "f(0, 1) raised ZeroDivisionError"),
        (lambda m, n: -1, "f(0, 1) is -1"),
        (lambda m, n: float("nan"), "f(0, 1) is nan"),
        (lambda m, n: None, "f(0, 1) is None"),
    ],
)
def test_a_refusal_shows_the_values_at_fault(f, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        digest(with_f("f-policy", f))


def test_the_short_check_agrees_with_both_conditions_in_full():
    rng, verdicts = random.Random(2), []
    for _ in range(300):
        steps = [1]
        for _ in range(4):
            steps.append(max(1, sum(steps) + rng.randint(-1, 5)))
        table = {(m, n): sum(steps[m : m + n]) for m in range(5) for n in range(1, 6 - m)}
        table[rng.choice(list(table))] += rng.random() < 0.3
        cases = [c for c in product(range(5), range(1, 5), range(1, 5)) if sum(c) <= 5]
        holds = all(
            table[m, a + b] == table[m, a] + table[m + a, b] and table[m, a] <= table[m + a, b]
            for m, a, b in cases
        )
        try:
            verdicts.append(bool(checked_steps(lambda m, n, t=table: 1 / t[m, n], 5)))
        except InputError:
            verdicts.append(False)
        assert verdicts[-1] == holds
    assert 50 < sum(verdicts) < 250


@pytest.mark.parametrize(
    ("policy", "cause"), [("orcd", "only f-policy"), ("f-policy:k=3", "not both")]
)
def test_a_function_needs_a_policy_that_takes_one(policy, cause):
    with pytest.raises(InputError, match=cause):
        digest(with_f(policy, steep))


def test_a_large_network_needs_fractions_and_says_so():
    chain = model_of(1100, {(node, node - 1): 0.9 for node in range(1, 1100)})
    with pytest.raises(InputError, match="use fractions"):
        choose_policy(with_f("f-policy", in_floats(2.0)), Inputs(), chain, None)
    spec = choose_policy(with_f("f-policy", paper.geometric_f(2)), Inputs(), chain, None)
    assert len(rank(build_policy(*spec), range(1100), chain, 0, [0] + [7] * 1099).classes) == 2
