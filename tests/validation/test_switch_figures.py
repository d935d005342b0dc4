"""A 3x2 switch, against a separate simulator's mean of 12 seeds of 20,000 slots."""

import pytest

from slotmesh.controller.backends.memory import play
from support.networks import scenario

SLOW = pytest.mark.slow


def run(policy, load):
    switch = scenario("""
        network.switch = { inputs = 3, outputs = 2 }
        flows = [
            { from = ["in1", "in2"], to = "out1", rate = 0.48 },
            { from = ["in1", "in3"], to = "out2", rate = 0.48 },
        ]
    """)
    assert switch.capacity.scale == pytest.approx(1 / 0.96)
    return play(switch.plan(policy=policy, load=load, slots=20_000, gossip="exact"))


@pytest.mark.parametrize(
    ("policy", "load", "delay", "deviation"),
    [
        ("lqf", 0.8, 2.48, 0.04),
        pytest.param("f-scheduling", 0.8, 2.62, 0.05, marks=SLOW),
        pytest.param("max-size", 0.8, 3.31, 0.09, marks=SLOW),
        pytest.param("lqf", 0.96, 10.1, 1.1, marks=SLOW),
        pytest.param("f-scheduling", 0.96, 10.9, 1.0, marks=SLOW),
    ],
)
def test_the_delay_lies_within_four_deviations(policy, load, delay, deviation):
    assert run(policy, load).delay.mean == pytest.approx(delay, abs=4 * deviation)


@SLOW
def test_maximum_size_matching_is_unstable_below_capacity():
    result = run("max-size", 0.96)
    assert result.verdict == "growing"
    assert result.packets.queued == pytest.approx(1700, rel=0.2)
