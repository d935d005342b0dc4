"""Answers from queueing theory."""

import pytest

from slotmesh.controller.backends.memory import play
from slotmesh.controller.scenario.loading import load_scenario
from support.networks import scenario

SLOTS = 150_000


def two_relays(broadcast):
    return scenario(f"""
        flows = [{{ from = "s", to = "d", rate = 0.2 }}]
        [network]
        {broadcast}
    """)


@pytest.mark.parametrize(("p", "rate"), [(0.5, 0.2), (0.9, 0.6), (1.0, 0.7)])
def test_one_link_is_a_geometric_queue(p, rate):
    link = scenario(f"""
        network.links = [["a", "b", {p}]]
        flows = [{{ from = "a", to = "b", rate = {rate} }}]
    """)
    result = play(link.plan(policy="exor", slots=SLOTS))
    assert result.delay.mean == pytest.approx((1 - rate) / (p - rate), rel=0.03)
    assert result.mean_backlog == pytest.approx(rate * (1 - rate) / (p - rate), rel=0.04)
    assert link.capacity.scale == pytest.approx(p / rate)


def test_two_hops_add_their_delays():
    line = load_scenario("line")
    result = play(line.plan(policy="exor", slots=SLOTS))
    assert result.delay.mean == pytest.approx(0.8 / 0.3 + 0.8 / 0.2, rel=0.03)
    assert result.mean_hops == 2
    assert line.capacity.scale == 2


@pytest.mark.parametrize(
    ("first_hop", "delay", "greatest_rate"),
    [
        ('broadcast.s = [{ heard_by = ["a", "b"], p = 0.5 }]', 3.667, 0.5),
        ('links = [["s", "a", 0.5], ["s", "b", 0.5]]', 2.4545, 0.75),
        ('broadcast.s = [{ heard_by = ["a"], p = 0.5 }, { heard_by = ["b"], p = 0.5 }]', 2, 1),
    ],
    ids=["together", "independent", "exactly one"],
)
def test_correlation_between_relays_sets_delay_and_capacity(first_hop, delay, greatest_rate):
    relays = two_relays(f'one_way = [["a", "d", 1.0], ["b", "d", 1.0]]\n{first_hop}')
    assert play(relays.plan(policy="exor", slots=SLOTS)).delay.mean == pytest.approx(
        delay, rel=0.02
    )
    assert relays.capacity.scale * 0.2 == pytest.approx(greatest_rate)
