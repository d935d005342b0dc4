import json
import os
import shutil
import tomllib
from pathlib import Path

import pytest

import slotmesh
from slotmesh.controller.files.writing import locked
from slotmesh.controller.report.page import rebuild
from slotmesh.controller.scenario.loading import bundled_scenarios, load_scenario
from slotmesh.controller.scenario.saving import resolved_document, resolved_toml
from slotmesh.controller.scenario.scenario import Scenario
from slotmesh.controller.store.manifest import scenario_fingerprint
from support.random_scenarios import random_scenario
from support.results import contents, finished_runs
from support.sites import write_plugin

RUN = {"policy": "exor", "load": 0.5, "slots": 300, "seed": 4, "backend": "memory"}
PLUGIN = """
from slotmesh import Policy

class Etx(Policy):
    def keys(self, view, nodes):
        return [(view.etx[node],) for node in nodes]
"""


@pytest.fixture
def folder(tmp_path):
    slotmesh.run("diamond", out=tmp_path / "out", **RUN)
    return tmp_path / "out"


def run_file(folder):
    (path,) = (folder / "runs").iterdir()
    return path


def test_a_folder_records_how_it_was_made_and_no_path_of_the_machine(scenario_file, tmp_path):
    path = scenario_file(bundled_scenarios()["line"].read_text(), "mine.toml")
    result = slotmesh.run(path, out=tmp_path / "out", trace=True, **RUN)
    stored = contents(tmp_path / "out")
    manifest = json.loads(stored["experiment.json"])
    assert manifest["format"] == 1
    assert manifest["versions"]["slotmesh"] == slotmesh.__version__
    assert manifest["command"].startswith("slotmesh.run('mine.toml', policy='exor', ")
    assert not any(tmp_path.name.encode() in content for content in stored.values())
    assert json.loads(run_file(tmp_path / "out").read_text()).items() > result.to_json().items()


def test_a_stored_run_is_read_back_as_it_was_on_any_backend(tmp_path):
    first = slotmesh.run("diamond", out=tmp_path, **RUN)
    before = finished_runs(tmp_path)
    assert slotmesh.run("diamond", out=tmp_path, **RUN | {"backend": "udp"}) == first
    assert slotmesh.run(tmp_path / "scenario.toml", out=tmp_path) == first
    assert finished_runs(tmp_path) == before


@pytest.mark.parametrize(
    ("scenario", "change", "cause"),
    [
        ("line", {}, "the scenario is not the same"),
        ("diamond", {"policy": "orcd"}, "policies: exor there, orcd here"),
        ("diamond", {"load": 0.6}, "loads: 0.5 there, 0.6 here"),
        ("diamond", {"slots": 301}, "slots: 300 there, 301 here"),
        ("diamond", {"warmup": 1}, "warmup"),
        ("diamond", {"seed": 5}, "seed"),
        ("diamond", {"gossip": "lossy"}, "gossip"),
        ("diamond", {"period": 2}, "periods"),
    ],
)
def test_another_experiment_is_refused_and_nothing_is_touched(folder, scenario, change, cause):
    before = contents(folder)
    with pytest.raises(slotmesh.InputError, match=f"holds a different experiment \\({cause}"):
        slotmesh.run(scenario, out=folder, **RUN | change)
    assert contents(folder) == before


def test_a_plugin_is_known_by_its_code_and_a_report_needs_none_of_it(tmp_path, monkeypatch):
    options = RUN | {"policy": "mine.py:Etx", "out": tmp_path / "out"}
    for place in ("here", "there"):
        (tmp_path / place).mkdir()
        monkeypatch.chdir(tmp_path / place)
        Path("mine.py").write_text(PLUGIN)
        result = slotmesh.run("diamond", **options)
    Path("mine.py").write_text(PLUGIN.replace("etx[", "transmissions["))
    with pytest.raises(slotmesh.InputError, match="a policy's code is not the same"):
        slotmesh.run("diamond", **options)

    monkeypatch.chdir(tmp_path)
    for place in ("here", "there"):
        shutil.rmtree(place)
    assert rebuild(tmp_path / "out", None).runs == (result,)
    assert (tmp_path / "out" / "figures" / "lyapunov.pdf").is_file()
    assert not any(tmp_path.name.encode() in text for text in contents(tmp_path / "out").values())


def test_a_users_own_files_are_never_overwritten(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(slotmesh.InputError, match=r"already holds summary\.csv"):
        slotmesh.run("line", out=tmp_path, **RUN)
    with pytest.raises(slotmesh.InputError, match="is not a folder"):
        slotmesh.run("line", out=tmp_path / "summary.csv", **RUN)
    assert contents(tmp_path) == {"summary.csv": b"mine"}


def test_two_commands_cannot_share_a_folder(folder):
    with locked(folder), pytest.raises(slotmesh.InputError, match="another slotmesh command"):
        slotmesh.run("diamond", out=folder, **RUN)


@pytest.mark.parametrize("file", [lambda folder: folder / "experiment.json", run_file])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace('"format": 1', '"format": 2'), "has format 2.*Upgrade"),
        (lambda text: text[: len(text) // 2], "is damaged: it is cut short"),
        (lambda text: "", "is damaged"),
        (lambda text: "[]", "is damaged: it names no format"),
        (lambda text: "[" * 100_000, "is damaged"),
        (lambda text: text.replace('"slots": 300', '"slots": 200'), "does not match its checksum"),
    ],
    ids=["newer", "cut", "empty", "a list", "deep", "one digit"],
)
def test_a_newer_or_damaged_file_is_refused_by_name(folder, file, damage, cause):
    path = file(folder)
    path.write_text(damage(path.read_text()))
    before = contents(folder)
    for read in (lambda: rebuild(folder, None), lambda: slotmesh.run("diamond", out=folder, **RUN)):
        with pytest.raises(slotmesh.InputError, match=f"{path.name}: .*{cause}"):
            read()
    assert contents(folder) == before


def test_a_changed_scenario_or_a_stray_run_is_refused(folder, tmp_path):
    scenario = folder / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("0.9", "0.8"))
    with pytest.raises(slotmesh.InputError, match=r"scenario\.toml: is damaged"):
        slotmesh.run("diamond", out=folder, **RUN)

    shutil.copy(original := run_file(folder), copy := original.with_stem("x" + original.stem))
    with pytest.raises(slotmesh.InputError, match=r"xexor.*\.json: holds the run exor_"):
        rebuild(folder, None)
    copy.unlink()
    slotmesh.run("line", out=tmp_path / "other", **RUN)
    shutil.copy(run_file(tmp_path / "other"), original)
    with pytest.raises(slotmesh.InputError, match="belongs to another experiment"):
        rebuild(folder, None)


def test_a_folder_with_no_experiment_gets_no_report(tmp_path):
    with pytest.raises(slotmesh.InputError, match=r"holds no experiment\.json"):
        rebuild(tmp_path / "missing", None)


@pytest.mark.parametrize("policy", ["pcs:w=[[9,-1],[-1,1]]", "announcing.py:Announcing"])
def test_the_stored_scenario_repeats_a_policy_that_has_attachments(
    scenario_file, tmp_path, monkeypatch, policy
):
    monkeypatch.chdir(tmp_path)
    write_plugin(tmp_path)
    path = scenario_file("""
        network.switch = { inputs = 2, outputs = 1 }
        flows = [{ from = "*", to = "out1", rate = 0.45 }]
    """)
    first = slotmesh.run(path, policy=policy, slots=200, backend="memory", out="out")
    write_plugin(tmp_path / "out")
    again = slotmesh.run("out/scenario.toml", backend="memory", allow_plugins=True)
    assert again.policy == policy
    assert again.digest == first.digest


def test_runs_at_another_capacity_are_not_pooled(tmp_path, monkeypatch):
    slotmesh.run("diamond", out=tmp_path, **RUN)
    monkeypatch.setattr(Scenario, "capacity", slotmesh.Capacity(1.9))
    with pytest.raises(slotmesh.InputError, match=r"capacity: 1\.83+ there, 1\.9 here"):
        slotmesh.run("diamond", out=tmp_path, **RUN)


@pytest.mark.parametrize(
    ("name", "command"),
    [("figures", "report"), ("figures", "run"), ("runs", "run"), ("traces", "run")],
)
def test_a_link_out_of_the_folder_is_not_followed(folder, tmp_path, name, command):
    (outside := tmp_path / "outside").mkdir()
    for file in "differences.pdf", "delay-vs-load.svg", ".notes.partial":
        (outside / file).write_text("the user's own")
    before = contents(outside)
    shutil.rmtree(folder / name, ignore_errors=True)
    (folder / name).symlink_to("../outside")
    commands = {
        "report": lambda: rebuild(folder, None),
        "run": lambda: slotmesh.run("diamond", out=folder, trace=True, **RUN),
    }
    with pytest.raises(slotmesh.InputError, match=f"{name}: is a symbolic link out of the folder"):
        commands[command]()
    assert contents(outside) == before


def test_links_in_place_of_files_are_replaced_and_not_written_through(folder, tmp_path):
    (outside := tmp_path / "outside").write_text("the user's own")
    (folder / "summary.md").unlink()
    (folder / "summary.md").symlink_to(outside)
    (tmp_path / "by another name").symlink_to(folder)
    rebuild(tmp_path / "by another name", None)
    assert outside.read_text() == "the user's own"
    assert "exor" in (folder / "summary.md").read_text()


@pytest.mark.timeout(30)
def test_a_pipe_in_place_of_a_run_is_refused(folder):
    (path := run_file(folder)).unlink()
    os.mkfifo(path)
    with pytest.raises(slotmesh.InputError, match="json: is not an ordinary file"):
        rebuild(folder, None)


def test_a_report_at_the_only_load_warns_that_the_flag_has_no_effect(folder):
    assert any(text.startswith("--load: ") for text in rebuild(folder, 0.5).warnings)


def test_a_scenario_has_the_fingerprint_of_the_file_that_is_stored_for_it():
    stored = Path(__file__).parents[2] / "release/format-1/scenario.toml"
    named = map(load_scenario, [stored, *bundled_scenarios()])
    for scenario in *named, *(random_scenario(seed, 50) for seed in range(200)):
        read_back = tomllib.loads(resolved_toml(scenario))
        assert scenario_fingerprint(resolved_document(scenario)) == scenario_fingerprint(read_back)
