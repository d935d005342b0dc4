"""What the search finds on shared air, and what the bundled scenarios with a medium show."""

import random
from itertools import pairwise

import pytest

from slotmesh import Capacity
from slotmesh.controller.backends.memory import play
from slotmesh.controller.experiment.carried_load import Search, find_carried_load
from slotmesh.controller.runners.runner import Reporter
from slotmesh.controller.scenario.loading import build_scenario, load_scenario
from slotmesh.controller.scenario.written import Written
from support.namespaces import CHECKOUT
from support.networks import scenario
from support.random_scenarios import random_medium

slow = pytest.mark.slow


def deliveries(loaded, policy="exor", slots=8000):
    """The most that get through in a slot: the figure, and the ends of its interval."""
    found = find_carried_load(loaded, Reporter(), policy=policy, slots=slots)
    at_load_1 = found.scale * sum(flow.rate for flow in loaded.flows)
    return [at_load_1 * load for load in (found.carried, *found.interval)]


def star(senders, q, medium):
    names = [f"s{number}" for number in range(senders)]
    return f"""
        network.links = {[[name, "sink", q] for name in names]}
        medium = {{ {medium} }}
        flows = [{{ from = {names}, to = "sink", rate = 0.1 }}]
    """


CHAIN = """
    network.links = [["a", "b", 1], ["b", "c", 1], ["c", "d", 1]]
    medium.access = "csma"
    flows = [{ from = "a", to = "d", rate = 0.1 }]
"""


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        pytest.param(star(5, 1, 'access = "aloha", p = 0.2'), 5 * 0.2 * 0.8**4, marks=slow),
        # Light traffic gets through here for a long time, but never recovers from a long queue.
        pytest.param(star(5, 1, 'access = "aloha", p = 0.5'), 5 * 0.5 * 0.5**4, marks=slow),
        (star(2, 0.8, 'interference = "capture"'), 0.3212),
        (CHAIN, 1 / 3),
    ],
    ids=["aloha", "eager aloha", "capture", "chain"],
)
def test_the_interval_holds_what_saturated_senders_deliver(text, truth):
    found, lower, upper = deliveries(scenario(text), slots=8000 if truth > 0.2 else 30_000)
    assert lower <= truth <= upper
    assert found == pytest.approx(truth, rel=0.1)


def test_senders_that_jam_for_ever_carry_nothing():
    found, _, upper = deliveries(scenario(star(2, 1, 'access = "aloha", p = 1')), slots=4000)
    assert found == 0
    assert upper < 0.01


@slow
def test_csma_carries_under_a_fifth_of_the_bound_on_the_grid():
    grid = scenario("""
        network.grid = { rows = 4, columns = 4, straight = 0.8, diagonal = 0.3 }
        medium.access = "csma"
        flows = [{ from = [0, 3, 12], to = 15, rate = 0.07 }]
    """)
    found = find_carried_load(grid, Reporter(), policy="exor", slots=20_000)
    assert found.bound
    assert found.carried == pytest.approx(0.18, abs=0.02)


@slow
def test_no_policy_is_measured_to_carry_more_than_the_capacity_or_the_bound():
    """On the search's own figures, before `carried` is capped at 1."""
    loads = []
    for seed in range(16):
        rng, names = random.Random(seed), ["a", "b", "c", "d"]
        pairs = [*pairwise(names), *rng.sample([("a", "c"), ("b", "d"), ("a", "d")], 1)]
        ends = [rng.sample(names, 2) for _ in range(rng.randint(1, 3))]
        document = {
            "network": {"links": [[*pair, rng.uniform(0.4, 1)] for pair in pairs]},
            "flows": [{"from": a, "to": b, "rate": rng.uniform(0.3, 1)} for a, b in ends],
        }
        if seed % 4:
            document["medium"] = random_medium(rng, names)
        policy = rng.choice(["exor", "backpressure", "d-orcd"])
        plan = build_scenario(Written(document, "random")).plan(policy, load=1, seed=seed)
        stage = Search(plan, Reporter()).play_until(4000)
        assert 0 <= stage.load <= stage.upper
        assert stage.lower <= 1
        loads.append(stage.load)
    assert 0.95 < max(loads) < 1.08


def bundled(name, *change):
    text = (CHECKOUT / "scenarios" / f"{name}.toml").read_text("utf-8")
    assert change[0] in text
    return scenario(text.replace(*change))


def test_hidden_terminals_lose_a_third_of_what_senders_that_defer_carry():
    hidden, *_ = deliveries(load_scenario("hidden"), slots=4000)
    deferring, *_ = deliveries(bundled("hidden", "reach = 1", "reach = 2"), slots=4000)
    assert (hidden, deferring) == pytest.approx((0.5, 0.75), rel=0.06)


def test_the_relays_of_the_sensor_tree_fill_first_unless_they_get_more_slots():
    tree = load_scenario("sensors")
    assert tree.capacity == Capacity(pytest.approx(0.9 / 6 / 3 / 0.04))
    backlogs = dict(zip(tree.names, play(tree.plan(slots=3000)).detail.node_backlog))
    assert min(backlogs.pop("a"), backlogs.pop("b")) > 3 * max(backlogs.values())
    fair = bundled("sensors", '["b"]]', '["b"], ["a"], ["a"], ["b"], ["b"]]')
    assert fair.capacity.scale == pytest.approx(1.8 * tree.capacity.scale)
