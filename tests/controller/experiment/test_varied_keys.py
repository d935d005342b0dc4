"""`--vary`: each point is the scenario that one would write."""

import json
from itertools import product

import numpy as np
import pytest

import slotmesh
from slotmesh.controller.experiment.varied_values import read_varied
from slotmesh.controller.scenario.dotted_keys import scenario_keys
from support.command import slotmesh as command
from support.command import slotmesh_json
from support.namespaces import require_user_namespaces
from support.results import csv_rows
from support.studies import MESH, MOVING, ONE, QUICK, digest, link


@pytest.mark.slow
def test_one_link_has_the_delay_of_queueing_theory_at_each_quality(scenario_file):
    study = "--vary", "network.line.p=0.4,0.6,0.8", "--policy=exor", "--backend=memory"
    printed = slotmesh_json("compare", scenario_file(link()), *study, "--slots=15000", "--seeds=8")
    qualities = [0.4, 0.6, 0.8]
    for part in "summary", "findings":
        assert [row["varied"] for row in printed[part]] == [
            {"network.line.p": p} for p in qualities
        ]
    for row, p in zip(printed["summary"], qualities):
        low, high = row["ci95"]
        assert 0.85 * high < low < 0.8 / (p - 0.2) < high
        assert row["load"] == pytest.approx(0.2 / p, rel=1e-5)


@pytest.mark.parametrize(
    ("base", "key", "value", "written"),
    [
        (MESH, "buffer", 1, {"buffer": 1}),
        (MESH | {"buffer": 1}, "buffer", None, {"buffer": None}),
        (MESH, "load", 0.3, {"load": 0.3}),
        (MESH, "medium.access", "csma", {"medium": {"access": "csma"}}),
        (
            MESH | {"medium": {"access": "aloha", "p": 0.5}},
            "medium.interference",
            "none",
            {"medium": {"access": "aloha", "p": 0.5, "interference": "none"}},
        ),
        (MESH, "gossip.period", 9, {"gossip": {"period": 9}}),
        (MESH, "gossip.links", "learned", {"gossip": {"links": "learned"}}),
        (MESH, "flows.rate", 0.1, {"flows": [flow | {"rate": 0.1} for flow in MESH["flows"]]}),
        (MESH, "flows[2].to", 4, {"flows": [MESH["flows"][0], MESH["flows"][1] | {"to": 4}]}),
        (
            MOVING,
            "mobility.waypoint.speed",
            [9, 30],
            {
                "mobility": MOVING["mobility"]
                | {"waypoint": MOVING["mobility"]["waypoint"] | {"speed": [9, 30]}}
            },
        ),
    ],
)
def test_a_point_is_the_scenario_with_that_value_written_in(base, key, value, written):
    (run,) = slotmesh.compare(base, vary={key: [value]}, **ONE).runs
    assert run.digest == digest(base | written) != digest(base)
    assert [*run.varied] == [key]


def test_every_key_of_a_scenario_is_known_to_vary():
    keys = set(scenario_keys())
    assert {"network.line.p", "flows.from", "medium.p", "mobility.every", "gossip.window"} < keys


def test_a_table_of_names_is_added_for_a_key_within_it():
    with pytest.warns(UserWarning, match=r"Every value of placement\.left gave"):
        runs = slotmesh.compare(MESH, vary="placement.left=[0],[1]", **ONE).runs
    assert [run.varied["placement.left"] for run in runs] == ["[0]", "[1]"]


def test_keys_are_crossed_and_a_load_is_of_each_points_own_capacity(scenario_file, tmp_path):
    vary = {"network.line.p": np.array([0.4, 0.8]), "buffer": "1:3:2"}
    options = QUICK | {"policy": ["exor", "backpressure"], "load": 0.5, "seeds": 2}
    comparison = slotmesh.compare(scenario_file(link()), vary=vary, **options)
    points = [dict(zip(vary, values)) for values in product([0.4, 0.8], [1, 3])]
    assert [finding.varied for finding in comparison.findings] == points
    assert [gap.varied for gap in comparison.differences] == points
    for run in comparison.runs:
        p, buffer = run.varied.values()
        alone = f"buffer = {buffer}\n{link(p).replace('0.2', str(p / 2))}"
        assert run.digest == digest(scenario_file(alone), policy=run.policy, seed=run.seed)


@pytest.mark.parametrize(
    ("key", "played"),
    [
        ("policy.scale", ["e-divbar:scale=9", "guard:inner=[e-divbar:scale=9]", "exor"]),
        ("e-divbar.scale", ["e-divbar:scale=9", "guard:inner=[e-divbar:scale=9]", "exor"]),
        ("guard.slack", ["e-divbar", "guard:inner=e-divbar,slack=9", "exor"]),
    ],
)
def test_an_option_reaches_the_policies_that_have_it(key, played):
    names = ["e-divbar", "guard:inner=e-divbar", "exor"]
    options = ONE | {"policy": names, "load": 1.5}
    runs = slotmesh.compare("detour", vary={key: 9}, **options).runs
    assert [run.policy for run in runs] == names
    expected = [digest("detour", policy=name, load=1.5) for name in played]
    assert [run.digest for run in runs] == expected
    assert expected != [digest("detour", policy=name, load=1.5) for name in names]


def test_a_key_that_changes_no_run_is_warned_of():
    vary = {"buffer": [1000, 2000], "network.grid.straight": [0.6, 0.9]}
    with pytest.warns(UserWarning, match="Every value of buffer gave the very same"):
        comparison = slotmesh.compare(MESH, vary=vary, **ONE)
    assert not any("straight gave" in warning for warning in comparison.warnings)


def test_a_key_that_changes_a_figure_and_no_hand_off_is_not_called_idle():
    comparison = slotmesh.compare(MESH, vary={"warmup": [0, 60]}, **ONE)
    assert len({run.digest for run in comparison.runs}) == 1
    assert not any("very same" in warning for warning in comparison.warnings)


@pytest.mark.slow
def test_an_edited_plug_in_at_a_later_point_does_not_resume(tmp_path):
    def compare(sign):
        for name, own in ("a", 1), ("b", sign):
            (tmp_path / f"{name}.py").write_text(
                "from slotmesh import Policy\nclass P(Policy):\n    def keys(self, view, nodes):\n"
                f"        return [{own} * view.backlog[n] for n in nodes]\n"
            )
        vary = {"guard.inner": [f"{tmp_path}/{name}.py:P" for name in "ab"]}
        slotmesh.compare(MESH, vary=vary, out=tmp_path / "out", **ONE | {"policy": "guard"})

    compare(-1)
    compare(-1)
    with pytest.raises(slotmesh.InputError, match="holds a different experiment"):
        compare(-2)


@pytest.mark.slow
def test_each_point_is_replayed_without_the_file_that_it_read(tmp_path):
    files = [tmp_path / "near.csv", tmp_path / "far.csv"]
    for file, x in zip(files, (50, 500)):
        file.write_text(f"time,node,x,y\n0,a,0,0\n0,b,10,0\n1,b,{x},0\n")
    flows = [{"from": "a", "to": "b", "rate": 0.3}]
    scenario = {"network": {"disc": {"range": 100}}, "flows": flows}
    vary = {"mobility.file": [*map(str, files)]}
    study = slotmesh.compare(scenario, vary=vary, out=tmp_path / "out", **ONE)
    for file in files:
        file.unlink()
    stored = (tmp_path / "out" / "points").iterdir()
    digests = {slotmesh.run(file, backend="memory").digest for file in stored}
    assert digests == {run.digest for run in study.runs}
    assert len(digests) == 2


def test_a_setting_that_a_varied_key_changes_in_passing_is_named():
    words = "--vary=gossip.links=told,learned", "--policy=exor", "--slots=200", "--seeds=1"
    printed = command("compare", "line", *words, "--backend=memory").stdout
    assert "With reliable gossip" in printed
    assert "With lossy gossip and learned links" in printed


def test_none_is_a_word_to_a_plugin_whose_option_takes_words(tmp_path):
    (tmp_path / "p.py").write_text(
        "from slotmesh import Policy\nclass P(Policy):\n"
        "    def __init__(self, by='etx'): self.by = by\n"
        "    def keys(self, view, nodes):\n"
        "        return [0 if self.by == 'none' else view.etx[n] for n in nodes]\n"
    )
    options = ONE | {"policy": f"{tmp_path}/p.py:P"}
    varied = slotmesh.compare(MESH, vary="policy.by=etx,none", **options).runs
    (named,) = slotmesh.compare(MESH, **ONE | {"policy": f"{tmp_path}/p.py:P:by=none"}).runs
    assert varied[0].digest != varied[1].digest == named.digest


def test_none_leaves_an_option_at_its_default():
    options = ONE | {"policy": "e-divbar"}
    varied = slotmesh.compare(MESH, vary={"policy.scale": "9,none"}, **options)
    assert varied.runs[1].digest == slotmesh.compare(MESH, **options).runs[0].digest


@pytest.mark.slow
def test_the_table_for_a_paper_says_which_rows_are_redrawn_and_what_their_load_is(tmp_path):
    network = {"path_loss": {}, "positions": {"a": [0, 0], "b": [40, 0]}}
    scenario = {"network": network, "flows": [{"from": "a", "to": "b", "rate": 0.1}]}
    vary = {"network.path_loss.shadowing": [0, 4]}
    slotmesh.compare(scenario, vary=vary, redraw=True, out=tmp_path, **ONE | {"seeds": 2})
    for file in "summary.md", "report.html":
        text = (tmp_path / file).read_text("utf-8").replace("\\", "")
        assert "but on one fixed network with network.path_loss.shadowing=0" in text
        assert "a row shows that of its first seed" in text


@pytest.mark.slow
def test_the_table_for_a_paper_gives_no_load_where_there_is_no_capacity(tmp_path):
    slotmesh.compare("ferry", out=tmp_path, **ONE)
    text = (tmp_path / "summary.md").read_text("utf-8")
    assert "\n| - | orcd |" in text
    assert "No load is given" in text


def test_a_warning_that_holds_at_some_points_names_them():
    comparison = slotmesh.compare(MESH | {"discipline": "lifo"}, vary="buffer=1,5", **ONE)
    assert any(w.endswith("so this has no effect. (At buffer=1.)") for w in comparison.warnings)


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0.1:0.3:0.1, 1.0", [0.1, 0.2, 0.3, 1]),
        ("10:30:10", [10, 20, 30]),
        ("csma,none,true,.5", ["csma", "none", True, 0.5]),
        ('"a,b","007",[1, 19],{ good = 5 }', ["a,b", "007", [1, 19], {"good": 5}]),
    ],
)
def test_values_are_read_as_in_toml_with_bare_words(typed, values):
    assert json.dumps([*read_varied(f"k={typed}", [])["k"].values()]) == json.dumps(values)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": "network.grid.strait=1"}, "Did you mean 'network.grid.straight'"),
        ({"vary": "period=1,2"}, "as in 'gossip.period'"),
        ({"vary": "slack=1", "policy": "guard"}, "'policy.slack' and 'guard.slack'"),
        ({"vary": "policy.slack=1"}, "have no such option"),
        ({"vary": "policy.slack=1", "policy": "guard:slack=2"}, "its name sets slack"),
        ({"vary": "policy.k=3,1", "policy": "f-policy"}, "At policy.k=1: .*k must be"),
        ({"vary": "network.grid.straight=0.5,1.5"}, "At network.grid.straight=1.5: .*at most 1"),
        ({"vary": "network.grid.rows=2,1"}, "At network.grid.rows=1: .*unknown node '5'"),
        ({"vary": "flows[3].rate=1"}, "numbered from 1 to 2"),
        ({"vary": "events.slot=1"}, "the scenario has no events"),
        ({"vary": "buffer"}, "write KEY=VALUES"),
        ({"vary": "buffer=1,,2"}, "an empty value"),
        ({"vary": {"buffer": []}}, "has no values"),
        ({"vary": {"buffer": [float("nan")]}}, "must be a finite number"),
        ({"vary": ["buffer=1", "buffer=2"]}, "given twice"),
        ({"vary": ["flows.rate=0.1", "flows[1].rate=0.2"]}, "set the same value"),
        ({"vary": ["buffer=1:200:1", "gossip.period=1:200:1"]}, "at most 10,000 runs"),
        ({"vary": "seed=1,2"}, "Give their number with seeds"),
        ({"vary": "policy=exor,orcd"}, "Name each with policy"),
        ({"vary": "gossip.period=1,2", "period": 3}, "period: cannot go with varying"),
        ({"vary": "slots=10,20", "slots": "auto"}, "slots: cannot go with varying"),
        ({"vary": "warmup=10,20", "slots": "auto"}, "warmup cannot be varied"),
        ({"vary": "placement.a=[0],[1]", "backend": "ssh", "host": "localhost"}, "nodes once"),
        ({"redraw": True}, "the network is not random"),
        ({"extend": True}, "extend: needs out"),
    ],
)
def test_a_study_that_cannot_be_played_is_refused_before_any_run(options, cause):
    with pytest.raises(slotmesh.InputError, match=cause):
        slotmesh.compare(MESH, **ONE | {"slots": 10**9} | options)


def test_precision_is_met_at_each_point_with_its_own_seeds(scenario_file):
    options = QUICK | {"policy": "exor", "slots": 500, "precision": "12%"}
    hard, easy = slotmesh.compare(
        scenario_file(link()), vary="network.line.p=0.3,0.9", **options
    ).summary
    assert hard.seeds > easy.seeds == 5
    assert hard.ci95[1] <= 1.12 * hard.mean_delay


def test_an_automatic_length_reaches_the_last_event_of_any_point():
    scenario = MESH | {"slots": 100, "events": [{"slot": 10, "link": [0, 1, 0.2]}]}
    options = ONE | {"slots": "auto", "max_slots": 2000, "policy": "exor"}
    runs = slotmesh.compare(scenario, vary="events.slot=10,1300", load=0.1, **options).runs
    assert [run.slots for run in runs] == [2000, 2000]


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["udp", "netns"])
def test_points_of_different_sizes_share_a_backend_and_each_has_a_trace(backend, tmp_path):
    if backend == "netns":
        require_user_namespaces()
    scenario = {"network": {"ring": {"nodes": 3, "p": 0.7}}}
    scenario["flows"] = [{"from": "*", "to": 0, "rate": 0.1}]
    options = ONE | {"vary": "network.ring.nodes=3,6,4"}
    played = slotmesh.compare(scenario, **options | {"backend": backend}, out=tmp_path, trace=True)
    assert played.summary == slotmesh.compare(scenario, **options).summary
    traced = sorted(len(csv_rows(path)) for path in tmp_path.glob("traces/*.csv"))
    assert traced == sorted(run.packets.delivered for run in played.runs)
