"""A study reads each of its files once and keeps one copy. `~` in any path is home."""

import gc
import logging
import tracemalloc
from collections import Counter
from pathlib import Path

import pytest

import slotmesh
from slotmesh.controller.experiment.sweep import build_sweep
from slotmesh.controller.scenario import inputs
from slotmesh.controller.scenario.loading import read_scenario
from support.command import slotmesh as command

QUICK = {"backend": "memory", "engine": "python", "jobs": 1, "slots": 50}
FILES = {
    "links.csv": "from,to,p\ns,d,0.9\n",
    "calls.csv": "slot,from,to\n" + "".join(f"{3 * n},s,d\n" for n in range(3000)),
    "walk.csv": "time,node,x,y\n"
    + "".join(f"{t},{name},{t % 7 + x},0\n" for t in range(1500) for x, name in enumerate("sd")),
    "mine.py": "from slotmesh import Policy\n"
    "class Mine(Policy):\n"
    "    def __init__(self, weight=1): pass\n"
    "    def keys(self, view, nodes): return [view.etx[node] for node in nodes]\n",
}
MEASURED = {"network": {"file": "links.csv"}, "flows": [{"trace": "calls.csv"}]}
MOVING = {
    "network": {"disc": {"range": 50}},
    "mobility": {"file": "walk.csv"},
    "flows": [{"from": "s", "to": "d", "rate": 0.1}],
}
WRITTEN_OUT = {
    "network": {"links": [["s", "d", 0.9]]},
    "flows": [{"packets": [[3 * n, "s", "d"] for n in range(3000)]}],
}
RANDOM = {
    "network": {"geometric": {"nodes": 6, "radius": 0.8, "p": 0.9}},
    "flows": [{"trace": "numbered.csv"}],
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("numbered.csv").write_text(FILES["calls.csv"].replace("s,d", "1,0"))


@pytest.mark.parametrize(
    ("scenario", "options", "names"),
    [
        (MEASURED, {"vary": "buffer=1,2,3"}, ["links.csv", "calls.csv"]),
        (MEASURED, {"vary": "network.file.both_ways=true,false"}, ["links.csv", "calls.csv"]),
        (MOVING, {"vary": ["mobility.every=1,2", "Mine.weight=1,2"]}, ["walk.csv"]),
        (RANDOM, {"redraw": True, "vary": "network.geometric.nodes=5,6"}, ["numbered.csv"]),
    ],
)
def test_each_file_is_read_once(monkeypatch, scenario, options, names):
    opened = Counter()

    def counting(read):
        return lambda path: opened.update([path.name]) or read(path)

    for name in "read_bytes", "describe_plugin":
        monkeypatch.setattr(inputs, name, counting(getattr(inputs, name)))
    slotmesh.compare(scenario, policy="mine.py:Mine", seeds=2, **options, **QUICK)
    assert opened == dict.fromkeys([*names, "mine.py"], 1)


def test_a_file_that_is_edited_during_planning_does_not_split_the_table(caplog):
    class Editor(logging.Handler):
        def emit(self, record):
            Path("links.csv").write_text("from,to,p\ns,d,0.5\n")
            Path("calls.csv").unlink(missing_ok=True)

    log = logging.getLogger("slotmesh")
    log.addHandler(editor := Editor())
    try:
        with caplog.at_level(logging.INFO, "slotmesh"):
            study = slotmesh.compare(MEASURED, policy="exor", vary="buffer=50,60,70", **QUICK)
    finally:
        log.removeHandler(editor)
    assert not Path("calls.csv").exists()
    assert [row.load for row in study.summary] == pytest.approx([1 / 3 / 0.9] * 3, rel=1e-3)


@pytest.mark.parametrize(
    ("scenario", "key"),
    [
        (MEASURED, "buffer"),
        (WRITTEN_OUT, "buffer"),
        (MOVING, "mobility.every"),
        (RANDOM, "network.geometric.nodes"),
    ],
)
def test_points_share_what_they_do_not_vary(scenario, key):
    def bytes_held(points):
        written = read_scenario(scenario)
        tracemalloc.start()
        sweep = build_sweep(written, policy="exor", vary={key: range(4, 4 + points)})
        gc.collect()
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert len(sweep.scenarios) == points
        return held

    bytes_held(1)  # loads the libraries
    one = bytes_held(1)
    assert (bytes_held(4) - one) / 3 < one / 8


def test_networks_are_drawn_as_their_runs_come_and_not_for_stored_runs(caplog, no_report):
    def steps(**options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "slotmesh"):
            slotmesh.compare(RANDOM, policy=["exor", "orcd"], redraw=True, out="out", **options)
        words = (message.split()[0] for message in caplog.messages)
        return [word for word in words if word in ("Drew", "Finished")]

    assert steps(precision="90%", **QUICK) == ["Drew", "Finished", "Finished"] * 5
    assert steps(precision="90%", **QUICK) == ["Drew"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The files are at home, and the working folder is elsewhere."""
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("mesh.toml").write_text(
        'policy = "~/mine.py:Mine"\nslots = 50\n'
        'network.file = "~/links.csv"\nflows = [{ trace = "~/calls.csv" }]\n'
    )
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    yield tmp_path
    assert [*Path().iterdir()] == []


def test_a_tilde_is_home_in_python(home):
    result = slotmesh.run("~/mesh.toml", backend="memory", out="~/kept", allow_plugins=True)
    assert (home / "kept/experiment.json").is_file()
    assert slotmesh.load("~/kept").runs == (result,)
    assert slotmesh.capacity(MOVING | {"mobility": {"file": "~/walk.csv"}}).scale == 10


@pytest.mark.slow
def test_a_tilde_is_home_in_commands(home):
    for line, made in [
        ("run ~/mesh.toml --allow-plugins --out=~/kept", "kept/experiment.json"),
        ("report ~/kept", "kept/report.html"),
        ("import ~/links.csv --to d --out=~/imported.toml", "imported.toml"),
        ("cones line --out=~/cones.svg", "cones.svg"),
        ("show ~/links.csv", "links.csv"),
        ("show ~/mesh.toml", "mesh.toml"),
    ]:
        done = command(*line.split())
        assert done.returncode == 0, done.stderr
        assert (home / made).is_file()


def test_a_folder_that_is_named_with_a_tilde_can_be_reached(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert command("run", "line", "--slots=50", "--backend=memory", "--out=./~/x").returncode == 0
    assert len(slotmesh.load("./~/x").runs) == 1
    assert (Path("~/x").is_dir(), Path("home").exists()) == (True, False)
