"""A folder takes only runs that belong with those it has, and one command at a time."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import slotmesh
from slotmesh.controller.backends import memory
from slotmesh.controller.experiment import running
from slotmesh.controller.experiment.sweep import build_sweep
from slotmesh.controller.runners.runner import Reporter
from slotmesh.controller.scenario.loading import read_scenario
from slotmesh.controller.transport.options import BackendOptions
from support.results import contents, csv_rows, finished_runs, strew

pytestmark = pytest.mark.usefixtures("no_report", "in_tmp_path")
OUT = Path("out")
QUICK = {"backend": "memory", "engine": "python", "jobs": 1, "slots": 300, "out": OUT}
TUNED = """
from pathlib import Path
from slotmesh import Policy

CAUTION = float(Path("caution.txt").read_text())

class Mine(Policy):
    def keys(self, view, nodes):
        return [view.transmissions[node] + CAUTION * view.backlog[node] for node in nodes]
"""
TYPO = TUNED.replace("transmissions", "transmission")
SHORT_LINE = {
    "slots": 1000,
    "network": {"line": {"nodes": 3, "p": 0.5}},
    "flows": [{"from": 0, "to": 2, "rate": 0.2}],
}
TWO_RELAYS = {
    "network": {"links": [["s", "a", 0.9], ["s", "b", 0.6], ["a", "d", 0.5], ["b", "d", 0.7]]},
    "flows": [{"from": "s", "to": "d", "rate": 0.3}],
}


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("caution.txt").write_text("0")
    Path("mine.py").write_text(TUNED)


def compare(*policies, **options):
    return slotmesh.compare(
        "detour", policy=policies, **{"seeds": 2, "load": 0.8} | QUICK | options
    )


@pytest.mark.parametrize("policy", ["mine.py:Mine", "guard:inner=[mine.py:Mine]"])
@pytest.mark.parametrize(
    "options",
    [{}, {"seeds": 3, "extend": True}, {"trace": True}],
    ids=["finished", "growing", "traced"],
)
def test_a_change_in_what_a_plugin_reads_is_found_by_playing_a_run_again(policy, options):
    compare("exor", policy)
    before = contents(OUT)
    Path("caution.txt").write_text("1")
    with pytest.raises(slotmesh.InputError, match=r"no longer gives.*plug-in reads has changed"):
        compare("exor", policy, **options)
    assert contents(OUT) == before

    Path("caution.txt").write_text("0")
    assert len(compare("exor", policy, **options).runs) == 2 * options.get("seeds", 2)


@pytest.mark.parametrize("changed", ["x", "y"])
def test_each_value_of_a_plugins_option_is_checked(changed):
    reading = "def __init__(self, table): self.caution = float(Path(table).read_text())\n    def"
    Path("mine.py").write_text(TUNED.replace("def", reading).replace("+ CAUTION", "+ self.caution"))
    for table in "xy":
        Path(table).write_text("0")
    compare("mine.py:Mine", vary="policy.table=x,y")
    Path(changed).write_text("1")
    with pytest.raises(slotmesh.InputError, match=f"no longer gives.*table={changed}"):
        compare("mine.py:Mine", vary="policy.table=x,y", seeds=3, extend=True)


def test_traces_are_added_for_every_stored_seed():
    def runs(precision, **options):
        settings = QUICK | {"policy": "exor", "slots": 200, "precision": precision} | options
        return len(slotmesh.compare(TWO_RELAYS, **settings).runs)

    runs("7.5%")
    stored = runs("7%", extend=True)
    assert stored > runs("7%", out=None)  # its rounds differ from those of a new folder
    assert runs("7%", trace=True, extend=True) == stored
    assert len(csv_rows(OUT / "runs.csv")) == len([*OUT.glob("traces/*")]) == stored


def test_a_precision_that_is_met_already_changes_nothing():
    compare("orcd", precision="90%")
    before = contents(OUT)
    assert len(compare("orcd", precision="80%", extend=True).runs) == 5
    assert contents(OUT) == before


def test_runs_of_another_release_are_checked_before_any_is_added(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("slotmesh.controller.experiment.description.__version__", "0.0.9")
        compare("exor")
    before, play = contents(OUT), memory.play
    with monkeypatch.context() as patch:
        patch.setattr(memory, "play", lambda *given: replace(play(*given), digest="corrected"))
        assert len(compare("exor").runs) == 2
        with pytest.raises(slotmesh.InputError, match=r"differs from 0\.0\.9"):
            compare("exor", seeds=3, extend=True)
    assert contents(OUT) == before
    assert len(compare("exor", seeds=3, extend=True).runs) == 3


@pytest.mark.parametrize("trace", [False, True])
def test_an_extension_that_stores_no_run_leaves_the_folder_as_it_was(trace):
    first = compare("exor", trace=trace)
    before, places = contents(OUT), {*OUT.rglob("*")}
    Path("mine.py").write_text(TYPO)
    with pytest.raises(slotmesh.RunError, match="AttributeError"):
        compare("exor", "mine.py:Mine", extend=True, trace=trace)
    assert (contents(OUT), {*OUT.rglob("*")}) == (before, places)

    Path("mine.py").write_text(TUNED)
    assert len(compare("exor", "mine.py:Mine", extend=True).runs) == 4
    grown = contents(OUT)
    assert compare("exor").summary == first.summary
    assert contents(OUT) == grown


@pytest.mark.parametrize("is_mended", [True, False], ids=["mended", "given up"])
def test_a_plugin_with_no_stored_run_does_not_bind_the_folder(is_mended):
    Path("mine.py").write_text(TYPO)
    with pytest.raises(slotmesh.RunError, match="1 of 4 runs is kept"):
        compare("exor", "mine.py:Mine")
    kept = finished_runs(OUT)
    Path("mine.py").write_text(TUNED)
    policies = ["exor", "mine.py:Mine"] if is_mended else ["exor"]
    done = compare(*policies, extend=not is_mended)
    assert kept.items() < finished_runs(OUT).items()
    assert slotmesh.load(OUT).summary == done.summary == compare(*policies, out=None).summary


def test_the_first_command_finishes_its_own_part_of_a_study_that_has_grown():
    compare("exor")
    compare("exor", "orcd", extend=True)
    for path in OUT.glob("runs/*seed2*"):
        path.unlink()
    with pytest.warns(UserWarning, match="Only 3 of 4 runs"):
        assert [run.policy for run in compare("exor").runs] == ["exor", "exor"]
    assert [row["unfinished"] for row in csv_rows(OUT / "runs.csv")] == ["3 of 4 runs"] * 3


def test_an_edit_that_is_undone_does_not_claim_the_runs_of_the_edited_plugin():
    Path("mine.py").write_text(TYPO)
    with pytest.raises(slotmesh.RunError):
        compare("exor", "mine.py:Mine")
    Path("mine.py").write_text(TUNED)
    compare("exor", "mine.py:Mine")
    Path("mine.py").write_text(TYPO)
    with pytest.raises(slotmesh.InputError, match="a policy's code is not the same"):
        compare("exor", "mine.py:Mine")


class AtRunEnds(Reporter):
    def __init__(self, act):
        self.act, self.ended = act, 0

    def advanced(self, plan, slots):
        if slots == plan.slots:
            self.ended += 1
            self.act(self.ended)


def search(act, policy="exor"):
    options = {"policy": policy, "load": 0.9, "seeds": 2, "slots": "auto", "max_slots": 2000}
    sweep = build_sweep(read_scenario(SHORT_LINE), **options)
    where, output = BackendOptions("memory", engine="python"), running.Output(OUT, False, "")
    return running.compare(sweep, where, 1, output, AtRunEnds(act))


def stop_in_the_second_trial(ended):
    if ended == 4:
        raise KeyboardInterrupt


def test_a_folder_is_locked_while_its_length_is_sought():
    refused = []

    def intrude(_):
        with pytest.raises(slotmesh.InputError, match="another slotmesh command is writing"):
            slotmesh.run("line", backend="memory", slots=50, out=OUT)
        refused.append(len([*OUT.glob("pilot-*")]))

    search(intrude)
    assert {*refused} == {1, 2}


def test_the_trials_of_a_stopped_search_are_kept_for_it_and_then_removed_alone():
    with pytest.raises(KeyboardInterrupt):
        search(stop_in_the_second_trial)
    trial = min(OUT.glob("pilot-*"))
    own = strew(OUT, [f"{trial.name}/notes.txt", f"{trial.name}/runs/notes.json"])
    shutil.copytree(trial, OUT / "pilot-00000000")
    own |= contents(OUT, "pilot-00000000/**/*")
    before = contents(OUT)
    with pytest.raises(slotmesh.InputError, match="trial runs of a different experiment"):
        slotmesh.run("line", backend="memory", slots=50, out=OUT)
    assert contents(OUT) == before

    search(lambda _: None)
    assert contents(OUT, "pilot-*/**/*") == own


def test_stored_trials_of_a_plugin_are_checked_too():
    with pytest.raises(KeyboardInterrupt):
        search(stop_in_the_second_trial, "mine.py:Mine")
    Path("caution.txt").write_text("5")
    with pytest.raises(slotmesh.InputError, match="no longer gives"):
        search(lambda _: None, "mine.py:Mine")
