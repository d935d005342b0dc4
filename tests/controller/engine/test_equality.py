"""The Python engine defines the result, and the compiled one must give it in every field."""

import random
from dataclasses import replace
from math import factorial

import pytest

import slotmesh
from slotmesh.controller.backends.memory import play
from slotmesh.controller.emulation import channel
from slotmesh.controller.engine import arrays, moving
from slotmesh.controller.model.plan import Flow, TrafficTrace
from slotmesh.controller.scenario.loading import build_scenario, load_scenario
from slotmesh.controller.scenario.written import Written
from slotmesh.nodes.policies.catalog import POLICIES
from support.engines import assert_engines_agree, compiled
from support.networks import scenario
from support.random_scenarios import random_medium, random_plan

pytestmark = pytest.mark.slow


def with_other_traffic(plan, rng):
    """The shapes that the fault campaign leaves out."""
    first = plan.flows[0]
    slots = sorted(rng.randrange(plan.slots) for _ in range(60))
    trace = TrafficTrace(tuple((slot, row) for row, slot in enumerate(slots)), rng.choice([1, 1.5]))
    added = [
        Flow(first.source, first.destination, 0.3, "on-off", 20, 280, 5, 9),
        Flow(first.source, first.destination, 0.2, trace, 0, plan.slots),
    ]
    scale = rng.choice([0.1, 0.3, 1])
    return replace(plan, flows=(*(f.scaled(scale) for f in plan.flows), *added[: rng.randrange(3)]))


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_random_scenarios(first):
    delivered = 0
    for seed in range(first, first + 40):
        plan = random_plan(seed, slots=300)
        if not (plan.mobility and plan.gossip.links == "learned"):
            plan = replace(plan, constraint=None, gossip=replace(plan.gossip, links="told"))
            run = assert_engines_agree(with_other_traffic(plan, random.Random(seed)))
            delivered += run.packets.delivered
    assert delivered > 2000


@pytest.mark.parametrize("policy", sorted(POLICIES.keys() - {"pcs", "max-size"}))
@pytest.mark.parametrize("gossip", [{}, {"gossip": "lossy", "period": 2}, {"period": 3}], ids=str)
def test_every_routing_policy(policy, gossip):
    assert_engines_agree(load_scenario("crossflows").plan(policy, load=0.9, slots=300, **gossip))


def steep(m, n):
    return 1 / (factorial(m + n + 1) - factorial(m + 1))


@pytest.mark.parametrize(
    ("policy", "rows", "columns"),
    [
        *(("f-policy:k=3", 6, 7), ("pc-f-policy:k=2.5", 5, 5), ("pc-f-policy", 12, 12)),
        *(("f-policy:k=1000", 3, 40), (slotmesh.with_f("pc-f-policy", steep), 5, 6)),
        ("guard:inner=[guard:inner=exor,slack=1,k=3],slack=2", 5, 8),
    ],
    ids=range(6),
)
def test_class_weights_are_those_of_exact_arithmetic(policy, rows, columns):
    last = rows * columns - 1
    grid = scenario(f"""
        network.grid = {{ rows = {rows}, columns = {columns}, straight = 0.8, diagonal = 0.3 }}
        flows = [{{ from = "*", to = 0, rate = 0.02 }}, {{ from = "*", to = {last}, rate = 0.02 }}]
    """)
    assert_engines_agree(grid.plan(policy, slots=80))


@pytest.mark.parametrize("policy", ["orcd", "d-orcd"])
@pytest.mark.parametrize("nodes", [40, 70])
def test_draining_a_dense_network_on_either_side_of_the_size_that_is_scanned(policy, nodes):
    dense = scenario(f"""
        network.geometric = {{ nodes = {nodes}, radius = 0.5, p = 1, edge = 0.02 }}
        flows = [{{ from = "*", to = 0, rate = 0.1 }}]
    """)
    assert assert_engines_agree(dense.plan(policy, slots=100)).packets.delivered > 100


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_random_movement_that_the_loop_follows_by_itself(first, monkeypatch):
    delivered = 0
    for seed in range(first, first + 40):
        rng = random.Random(seed)
        monkeypatch.setattr(moving, "_CHANCES_AT_ONCE", rng.choice([1, 300, 2**16]))
        run = assert_engines_agree(random_walk(rng).plan(slots=rng.randrange(100, 250), seed=seed))
        delivered += run.packets.delivered
    assert delivered > 500


def random_walk(rng):
    names = [*map(str, range(rng.choice([2, 5, 9, 70] if rng.random() < 0.1 else [2, 5, 9])))]
    mobility = {"slot_seconds": 1, "every": rng.choice([1, 3, 10])}
    mobility["notice"] = rng.choice([0, 0, 2, 10, 31])
    if rng.random() < 0.5:
        area = {"width": 150, "height": 90, "speed": [1, 4], "pause": rng.choice([0, 9])}
        mobility["waypoint"] = {"nodes": len(names), "seed": rng.randrange(99), **area}
    else:
        times = 5, 30, 30, rng.uniform(31, 70)
        mobility["tracks"] = {
            name: [[t, *(rng.uniform(0, 90) for _ in "xyz")] for t in times] for name in names
        }
        mobility |= rng.choice([{}, {"repeat": 71}])
    laws = [
        {"disc": {"range": 55, "p": rng.choice([1, 0.7])}},
        {"path_loss": {"power": 0, "shadowing": rng.choice([0, 4]), "weakest": 0.05}},
    ]
    document = {
        "network": rng.choice(laws) | rng.choice([{}, {"bursts": {"good": 9, "bad": 4}}]),
        "mobility": mobility,
        "flows": [{"from": "*", "to": to, "rate": 0.3 / len(names)} for to in names[:2]],
        "policy": rng.choice(sorted(POLICIES.keys() - {"pcs", "max-size"})),
        "gossip": {"mode": rng.choice(["reliable", "lossy"]), "period": rng.choice([1, 2])},
    }
    if rng.random() < 0.6:
        document["medium"] = random_medium(rng, names)
    return build_scenario(Written(document, "walk"))


def test_a_replayed_log_under_events():
    logged = scenario("""
        flows = [{ from = "s", to = "d", rate = 0.4 }]
        events = [{ slot = 90, one_way = ["s", "a", 0.3] }, { slot = 200, down = "b", notice = 9 }]
        [network]
        links = [["a", "d", 0.7], ["b", "d", 0.6]]
        receptions.s = { sets = [["a"], [], ["a", "b"]], order = [0, 2, 1, 1, 2, 0, 0] }
        replay = true
    """)
    assert assert_engines_agree(logged.plan("orcd", slots=300)).packets.delivered > 50


def test_a_run_longer_than_the_logs_and_the_drawn_arrivals():
    assert_engines_agree(load_scenario("line").plan("exor", load=0.9, slots=70_001, warmup=777))


def test_both_stop_at_the_limit_on_queued_packets(monkeypatch):
    for module in channel, arrays:
        monkeypatch.setattr(module, "MAX_QUEUED", 500)
    plan, messages = load_scenario("line").plan("exor", load=5, slots=2000), []
    for engine in play, compiled:
        with pytest.raises(slotmesh.RunError, match="limit of 500 queued") as caught:
            engine(plan)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]
