"""A study in a folder: stopped, resumed, extended, and loaded again."""

import signal
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest

import slotmesh
from slotmesh.controller.statistics.comparison import summarise
from slotmesh.controller.store.csv_files import TABLES
from slotmesh.controller.store.paper_tables import as_latex, as_markdown
from support.cluster import Cluster
from support.command import started, wait_until
from support.gate import Gate
from support.prerequisites import require
from support.results import contents, csv_rows, finished_runs, made_runs

RELEASE = Path(__file__).parents[2] / "release"
LINE = """
network.line = { nodes = 3, p = 0.5 }
flows = [{ from = "*", to = "0", rate = 0.1 }]
"""
SMALL = {"policy": ["exor"], "seeds": 2, "vary": {"network.line.nodes": [3, 4], "buffer": [2]}}
QUICK = {"backend": "memory", "jobs": 1, "slots": 60}


@pytest.mark.slow
@pytest.mark.parametrize("runner", ["pool", "Dask"])
def test_a_killed_study_resumes_to_an_unbroken_one_and_then_grows(
    runner, scenario_file, tmp_path, no_report
):
    path, broken, whole = scenario_file(LINE), tmp_path / "broken", tmp_path / "whole"
    gate = Gate(tmp_path, passes=2)
    study = {"policy": gate.policy, "backend": "memory", "seeds": 1, "slots": 500}
    vary = ["network.line.nodes=3,5", "discipline=fifo,lifo"]
    with ExitStack() as stack:
        where = {"jobs": 2}
        if runner == "Dask":
            require(find_spec("distributed"), "Dask")
            (cluster := Cluster(tmp_path, stack)).add_worker()
            where = {"scheduler": cluster.address}
        flags = [f"--{name}={value}" for name, value in (study | where).items()]
        flags += [f"--vary={each}" for each in vary]
        with started("compare", path, *flags, "--out", broken) as first:
            wait_until(lambda: len(finished_runs(broken)) >= 2, 200)
            first.send_signal(signal.SIGKILL)
            first.communicate()
        kept = finished_runs(broken)
        assert slotmesh.load(broken).warnings[0].startswith("Only 2 of 4 runs")

        gate.open()
        slotmesh.compare(path, vary=vary, out=broken, **study, **where)
        slotmesh.compare(path, vary=vary, out=whole, **study, jobs=1)
        assert kept.items() < (resumed := finished_runs(broken)).items()
        for pattern in "*.csv", "summary.*":
            assert contents(broken, pattern) == contents(whole, pattern) != {}

        more = ["network.line.nodes=2,3,5", vary[1]]
        slotmesh.compare(path, vary=more, out=broken, extend=True, **study, **where)
        assert resumed.items() < finished_runs(broken).items()
        assert len(finished_runs(broken)) == 6


@pytest.mark.parametrize(
    ("first", "more"),
    [
        (SMALL, {"seeds": 3}),
        (SMALL, {"policy": ["orcd", "exor"]}),
        (SMALL, {"vary": {"buffer": [1, 2], "network.line.nodes": [5, 4, 3]}}),
        (SMALL, {"precision": "1%", "max_seeds": 5}),
        ({"policy": "exor", "load": 0.3}, {"load": [0.2, 0.3], "links": ["told", "learned"]}),
    ],
)
def test_a_study_grows_on_request_and_replays_nothing(
    first, more, scenario_file, tmp_path, no_report
):
    path, out, whole = scenario_file(LINE), tmp_path / "out", tmp_path / "whole"
    slotmesh.compare(path, **first, **QUICK, out=out)
    before, runs = contents(out), finished_runs(out)
    with pytest.raises(slotmesh.InputError, match="Or give extend"):
        slotmesh.compare(path, **first | more, **QUICK, out=out)
    assert contents(out) == before

    grown = slotmesh.compare(path, **first | more, **QUICK, out=out, extend=True)
    assert runs.items() < finished_runs(out).items()
    slotmesh.compare(path, **first | more, **QUICK, out=whole)
    assert contents(out, "*.csv") == contents(whole, "*.csv")
    assert slotmesh.load(out).to_json() == grown.to_json()
    assert slotmesh.compare(path, **first | more, **QUICK, out=out).summary == grown.summary


@pytest.mark.parametrize(
    ("scenario", "other", "cause"),
    [
        (LINE, {"seeds": 1, "policy": ["exor", "orcd"]}, "seeds: 2 there, 1 here"),
        (LINE, {"policy": "orcd"}, "policies: exor there, orcd here"),
        (LINE, {"vary": {"network.line.nodes": [4, 5], "buffer": 2}}, "3 4 there, 4 5 here"),
        (LINE, {"vary": {"network.line.nodes": [3, 4]}}, "vary: "),
        (LINE, {"slots": 70}, "slots: 60 there, 70 here"),
        (LINE, {"seed": 0, "seeds": 3}, "seed: 1 there, 0 here"),
        (LINE, {"load": [0.4, 0.6]}, "rates are not the same"),
        (LINE.replace("0.5", "0.6"), {"seeds": 3}, "the scenario or"),
    ],
)
def test_what_is_not_a_larger_study_is_refused(
    scenario, other, cause, scenario_file, tmp_path, no_report
):
    slotmesh.compare(scenario_file(LINE), **SMALL, **QUICK, out=(out := tmp_path / "out"))
    before = contents(out)
    with pytest.raises(slotmesh.InputError, match=f"cannot grow.*{cause}"):
        slotmesh.compare(scenario_file(scenario), **SMALL | QUICK | other, out=out, extend=True)
    assert contents(out) == before


def test_a_study_with_an_automatic_length_keeps_it_as_it_grows(scenario_file, tmp_path, no_report):
    options = SMALL | QUICK | {"slots": "auto", "max_slots": 300, "out": tmp_path / "out"}
    slotmesh.compare(scenario_file(LINE), **options)
    runs = finished_runs(tmp_path / "out")
    with pytest.warns(UserWarning, match="chosen before the study grew"):
        slotmesh.compare(scenario_file(LINE), **options | {"seeds": 3}, extend=True)
    assert runs.items() < finished_runs(tmp_path / "out").items()


@pytest.mark.slow
def test_every_table_ends_with_the_varied_keys_and_their_order_does_not_count(
    scenario_file, tmp_path, no_report
):
    path, out = scenario_file(LINE), tmp_path / "out"
    options = SMALL | QUICK | {"policy": ["exor", "orcd"], "out": out}
    first = slotmesh.compare(path, **options)
    for name in TABLES:
        ends = {tuple(row.items())[-2:] for row in csv_rows(out / name)}
        assert ends == {(("network.line.nodes", nodes), ("buffer", "2")) for nodes in "34"}
    assert slotmesh.run(out / "scenario.toml", backend="memory").digest == first.runs[0].digest
    runs = finished_runs(out)
    slotmesh.compare(path, **options | {"vary": {"buffer": 2.0, "network.line.nodes": [4, 3]}})
    assert finished_runs(out) == runs


def test_load_opens_a_folder_of_format_1_and_leaves_it_as_it_is():
    folder = RELEASE / "format-1/stored"
    before = contents(folder)
    loaded = slotmesh.load(folder)
    stored = csv_rows(folder / "runs.csv")
    assert [run.digest for run in loaded.runs] == [row["digest"] for row in stored]
    delays = [float(row["mean_delay"]) for row in csv_rows(folder / "summary.csv")]
    assert [row.mean_delay for row in loaded.summary] == pytest.approx(delays)
    assert [row.varied for row in loaded.summary] == [{}, {}]
    assert contents(folder) == before


def test_users_text_stays_text_in_the_tables_for_a_paper():
    runs = made_runs(r"[a]_b|\c%&<i>*$x$--~^", [2.0, 2.2], varied={"flows.to": "#1{}"})
    comparison = summarise(runs + made_runs("plain", [1.0, 1.2], varied={"flows.to": "#1{}"}))
    latex, markdown = as_latex(comparison).splitlines(), as_markdown(comparison).splitlines()
    assert latex[5] == (
        r"\#1\{\} & 0.5 & {[}a{]}\_b\textbar{}\textbackslash{}c\%\&\textless{}i\textgreater{}{*}"
        r"\$x\$-{}-\textasciitilde{}\textasciicircum{} & 2.10 $\pm$ 1.27 & stable \\"
    )
    assert markdown[2:4] == [
        r"| #1{} | 0.5 | \[a\]\_b\|\\c%\&\<i\>\*\$x\$--\~^ | 2.10 ± 1.27 | stable |",
        "| #1{} | 0.5 | **plain** | **1.10 ± 1.27** | stable |",
    ]
