import json

import pytest

from support.command import slotmesh, slotmesh_json
from support.networks import roofnet_text


def test_capacity_show_and_rank_print_the_json_of_the_contract():
    assert slotmesh_json("capacity", "grid") == {"scale": 1.9, "exact": True}
    assert slotmesh_json("show", "line") == {
        "nodes": ["a", "b", "c"],
        "links": [["a", "b", 0.5], ["b", "a", 0.5], ["b", "c", 0.4], ["c", "b", 0.4]],
    }
    ranking = slotmesh_json("rank", "line", "--policy", "orcd", "--backlog", "b=2")
    assert ranking["classes"] == [["c"], ["a", "b"]]
    assert ranking["costs"] == {"c": 0, "a": 5, "b": 5}


def test_list_names_scenarios_and_policies():
    printed = slotmesh("list").stdout
    assert "detour" in printed
    assert "pc-f-policy" in printed


def test_out_holds_a_scenario_that_gives_the_stored_digest(tmp_path):
    options = ("--policy", "orcd", "--slots", 300, "--backend", "memory")
    assert slotmesh("compare", "diamond", "--seeds", 1, "--out", tmp_path, *options).returncode == 0
    (stored,) = (json.loads(path.read_text()) for path in (tmp_path / "runs").iterdir())
    assert slotmesh_json("run", tmp_path / "scenario.toml", *options)["digest"] == stored["digest"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "detor"], "Did you mean 'detour'?"),
        (["run", "gone.toml"], "gone.toml: cannot be read"),
        (["run", "line", "--policy", "exer"], "Did you mean 'exor'?"),
        (["run", "line", "--load", "-1"], "--load: must be "),
        (["run", "line", "--gossip", "loud"], "--gossip: must be 'reliable', 'lossy' or 'exact'"),
        (["compare", "line", "--backend", "upd"], "Did you mean 'udp'?"),
        (["rank", "line", "--backlog", "z=1"], "--backlog: unknown node 'z'"),
    ],
)
def test_bad_input_exits_with_2_and_one_sentence(arguments, cause):
    done = slotmesh(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.slow
def test_policies_on_roofnet_over_udp(scenario_file):
    policies = ["exor", "backpressure", "orcd", "d-orcd"]
    printed = slotmesh_json(
        *("compare", scenario_file(roofnet_text()), "--load", 0.8, "--slots", 5000, "--seeds", 1),
        *(f"--policy={policy}" for policy in policies),
    )
    rows = {row["policy"]: row for row in printed["summary"]}
    assert (rows["exor"]["verdict"], rows["exor"]["mean_delay"]) == ("growing", None)
    for policy, delay in [("d-orcd", 5), ("orcd", 7), ("backpressure", 12)]:
        assert rows[policy]["mean_delay"] == pytest.approx(delay, rel=0.1)
