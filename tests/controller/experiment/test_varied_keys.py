"""`--vary`, `--redraw` and `[compare]`: each point is the scenario that one would write."""

import json
from itertools import product
from math import isclose

import numpy as np
import pytest

import slotmesh
from slotmesh.controller.experiment.varied_values import read_varied
from slotmesh.controller.scenario.dotted_keys import scenario_keys
from support.command import slotmesh as command
from support.command import slotmesh_json
from support.namespaces import require_user_namespaces
from support.results import csv_rows

QUICK = {"backend": "memory", "jobs": 1, "slots": 120}
ONE = {"policy": "orcd", "seeds": 1, **QUICK}
LINK = """
network.line = {{ nodes = {nodes}, p = {p} }}
flows = [{{ from = "0", to = "1", rate = 0.2 }}]
"""
MESH = {
    "network": {"grid": {"rows": 2, "columns": 3, "straight": 0.7}},
    "flows": [{"from": 0, "to": 5, "rate": 0.3}, {"from": 2, "to": 3, "rate": 0.2}],
}
MOVING = {
    "network": {"disc": {"range": 70}},
    "mobility": {
        "waypoint": {"nodes": 5, "width": 100, "height": 100, "speed": [1, 2]},
        "slot_seconds": 1,
    },
    "flows": [{"from": 0, "to": 1, "rate": 0.2}],
}


def link(p=0.5, nodes=2):
    return LINK.format(nodes=nodes, p=p)


def scattered(radius=0.6, **more):
    return {
        "network": {"geometric": {"nodes": 6, "radius": radius, "p": 0.9, "edge": 0.3, **more}},
        "flows": [{"from": 0, "to": 1, "rate": 0.1}],
    }


def digest(scenario, **options):
    return slotmesh.run(scenario, **{"backend": "memory", "slots": 120} | options).digest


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


STUDY = f"""{link()}
[compare]
policy = ["exor", "orcd"]
load = "0.2:0.4:0.2"
seeds = 2
vary.network.line.p = [0.5, 0.9]
vary."buffer" = "2,3"
"""


def test_a_file_holds_a_study_and_options_override_it(scenario_file):
    def design(**options):
        rows = slotmesh.compare(scenario_file(STUDY), **QUICK | {"slots": 20} | options).summary
        parts = zip(*((r.policy, r.load, r.seeds, *r.varied.values()) for r in rows))
        return [[*dict.fromkeys(part)] for part in parts]

    assert design() == [["exor", "orcd"], [0.2, 0.4], [2], [0.5, 0.9], [2, 3]]
    overridden = design(policy="bcp", load=0.1, seeds=3, vary="buffer=7")
    assert overridden == [["bcp"], [0.1], [3], [0.5, 0.9], [7]]
    assert digest(scenario_file(STUDY)) == digest(scenario_file(link()))


@pytest.mark.parametrize(
    ("wrong", "right", "cause"),
    [
        ("policies", "policy", "line 6: compare: unknown key 'policies'. Did you mean 'policy'"),
        ("0.4:0.2:0.2", "0.2:0.4:0.2", "line 7: compare.load: '0.4:0.2:0.2' must rise"),
        ("seeds = 0", "seeds = 2", "line 8: compare.seeds: must be at least 1"),
        ("bufer", "buffer", "line 9: compare.vary: unknown key 'bufer'"),
    ],
)
def test_a_fault_in_the_table_is_given_its_line(scenario_file, wrong, right, cause):
    with pytest.raises(slotmesh.InputError, match=cause):
        slotmesh.compare(scenario_file(STUDY.replace(right, wrong)), **QUICK)


@pytest.mark.slow
def test_a_flag_turns_off_the_files_redraw_and_its_plugin_lies_beside_it(scenario_file):
    scenario_file(
        "from slotmesh import Policy\n"
        "class Mine(Policy):\n"
        "    def __init__(self, weight): self.weight = weight\n"
        "    def keys(self, view, nodes): return [self.weight * view.backlog[n] for n in nodes]\n",
        "mine.py",
    )
    path = scenario_file(
        "network.geometric = { nodes = 5, radius = 1, p = 0.5 }\n"
        "flows = [{ from = 0, to = 1, rate = 0.5 }]\n"
        'compare = { policy = "mine.py:Mine", redraw = true, vary = { "Mine.weight" = [0, 1] } }'
    )
    flags = "--backend=memory", "--jobs=1", "--slots=50", "--allow-plugins"
    drawn = command("compare", path, *flags)
    assert "network of its own" in " ".join(drawn.stdout.split())
    assert "one random network" in " ".join(
        command("compare", path, *flags, "--no-redraw").stdout.split()
    )
