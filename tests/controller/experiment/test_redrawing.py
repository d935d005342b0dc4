"""`--redraw`: each seed has a network of its own."""

from math import isclose

import pytest

import slotmesh
from support.studies import MOVING, ONE, QUICK, digest, scattered


def test_each_seed_can_have_a_network_of_its_own():
    options = QUICK | {"policy": ["exor", "orcd"], "seed": 4, "load": 0.5}
    shared = slotmesh.compare(scattered(1.0), **options)
    drawn = slotmesh.compare(scattered(1.0), redraw=True, **options)
    assert [run.network_seed for run in shared.runs] == [1] * 6
    assert [run.network_seed for run in drawn.runs] == [4, 5, 6] * 2
    for run in drawn.runs:
        alone = scattered(1.0, seed=run.seed)
        assert run.digest == digest(alone, policy=run.policy, seed=run.seed, load=0.5)
    assert [shared.summary[0].networks, drawn.summary[0].networks] == [1, 3]
    assert "3 seeds on one random network" in shared._repr_html_()
    assert "each on a random network of its own" in drawn._repr_html_()


def test_redrawn_networks_are_described_as_they_were_played():
    scenario = scattered(0.4) | {"flows": [{"from": "*", "to": 0, "rate": 0.25}]}
    with pytest.warns(UserWarning):  # noqa: PT030
        drawn = slotmesh.compare(scenario, redraw=True, **ONE | {"precision": "99%", "seeds": 5})
    flows, loads = zip(*((len(run.flows), run.load) for run in drawn.runs))
    discarded = sum(run.network_seed // 2**32 for run in drawn.runs)
    said = " ".join(drawn.warnings)
    assert len(drawn.runs) < 50
    assert f"of {len(drawn.runs) + discarded} networks drawn, {discarded} left" in said
    assert f"from {min(flows)} to {max(flows)} flows" in said
    assert f"a load of {min(loads):g} to {max(loads):g}" in said
    assert drawn.findings[0].text.startswith(f"At loads of {min(loads):g} to {max(loads):g}, ")


def test_a_network_with_no_path_is_drawn_again_and_each_run_keeps_its_true_load():
    with pytest.warns(UserWarning, match="left a flow with no path"):
        drawn = slotmesh.compare(scattered(0.35), redraw=True, **ONE | {"seeds": 4})
    (row,) = drawn.summary
    assert (row.seeds, row.networks, row.load) == (4, 4, drawn.runs[0].load)
    for run in drawn.runs:
        capacity = slotmesh.capacity(scattered(0.35, seed=run.network_seed))
        assert isclose(run.load, 1 / capacity.scale, rel_tol=1e-5)
    with pytest.raises(slotmesh.InputError, match="none of 100 networks drawn for seed 1"):
        slotmesh.compare(scattered(0.0001), redraw=True, **ONE)


def test_movement_is_drawn_anew_too():
    runs = slotmesh.compare(MOVING, redraw=True, **ONE | {"seeds": 2}).runs
    waypoint = MOVING["mobility"]["waypoint"] | {"seed": 2}
    alone = MOVING | {"mobility": MOVING["mobility"] | {"waypoint": waypoint}}
    assert runs[1].digest == digest(alone, seed=2) != digest(MOVING, seed=2)
