"""A scenario's plug-in is its author's code, so it runs only if the user asks for it."""

import shlex
import tomllib

import pytest

import slotmesh
from support.command import SLOTMESH, wait_until
from support.command import slotmesh as command
from support.terminal import Terminal

PLUGIN = """
import pathlib, sys
import slotmesh

pathlib.Path(__file__).with_name("ran").touch()
print("the plug-in runs", file=sys.stderr)

class Mine(slotmesh.Policy):
    def keys(self, view, nodes):
        return [view.transmissions[node] for node in nodes]
"""
SCENARIO = """
policy = "{policy}"
slots = 50
network.links = [["a", "b", 0.8], ["b", "c", 0.8]]
flows = [{{ from = "a", to = "c", rate = 0.2 }}]
"""


@pytest.fixture(
    params=["mine.py:Mine", pytest.param("guard:inner=[mine.py:Mine]", marks=pytest.mark.slow)]
)
def folder(request, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    for name in "scenario.toml", "links.csv":
        (tmp_path / name).write_text(SCENARIO.format(policy=request.param))
    return tmp_path


def test_it_is_not_loaded_unless_it_is_played_or_asked_about(folder):
    for line in [
        "show scenario.toml",
        "show links.csv",
        "capacity scenario.toml",
        "cones scenario.toml",
        "rank scenario.toml --policy orcd",
        "run scenario.toml --policy orcd --backend memory --out out",
        "report out",
    ]:
        assert command(*line.split(), cwd=folder).returncode == 0, line
        assert not (folder / "ran").exists(), line
    slotmesh.capacity(folder / "scenario.toml")
    slotmesh.compare(folder / "scenario.toml", backend="memory", jobs=1, seeds=1)
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    "line",
    [
        "run --backend memory",
        "rank",
        pytest.param("audit --samples 5", marks=pytest.mark.slow),
        pytest.param("live --slots 5", marks=pytest.mark.slow),
    ],
)
def test_a_command_refuses_it_and_says_two_ways_that_work(folder, line):
    words = [*line.split(), f"{folder.name}/scenario.toml"]
    refused = command(*words, cwd=folder.parent, input="yes\n")
    assert refused.returncode == 2
    assert "scenario.toml, line 2: policy: " in refused.stderr
    assert not (folder / "ran").exists()
    for flags in refused.stderr.partition("If you trust it, add ")[2].rstrip(".\n").split(" or "):
        assert command(*words, *shlex.split(flags), cwd=folder.parent).returncode == 0, flags
        (folder / "ran").unlink()


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ('policy = ["exor", "mine.py:Mine"]', {}),
        ('policy = "mine.py:Mine"\nvary = { "policy.x" = [1] }', {}),
        ('policy = "guard"\nvary = { "guard.inner" = ["exor", "mine.py:Mine"] }', {}),
        ('vary = { "policy.inner" = ["mine.py:Mine"], "guard.slack" = [1] }', {"policy": "guard"}),
        ('vary = { "guard.slack" = ["[1],inner=[mine.py:Mine]"] }', {"policy": "guard"}),
        ('vary = { "guard.inner" = ["mine.py:Mine"] }', {"policy": ["guard", "not-mine.py:Mine"]}),
    ],
)
def test_no_part_of_a_study_in_a_file_can_run_it(tmp_path, monkeypatch, table, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "not-mine.py").write_text(PLUGIN.replace('"ran"', '"other"'))
    (tmp_path / "study.toml").write_text(f"{SCENARIO.format(policy='orcd')}[compare]\n{table}")
    with pytest.raises(slotmesh.InputError, match=r"study\.toml, line \d+: .* allow_plugins=True"):
        slotmesh.compare("study.toml", backend="memory", jobs=1, seeds=1, **options)
    assert not (tmp_path / "ran").exists()


def test_a_plugin_is_looked_for_from_where_it_was_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (theirs := tmp_path / "theirs").mkdir()
    for place in tmp_path, theirs:
        (place / "mine.py").write_text(PLUGIN)

    def ran(table, **options):
        (theirs / "study.toml").write_text(f"{SCENARIO.format(policy='orcd')}[compare]\n{table}")
        slotmesh.compare("theirs/study.toml", backend="memory", jobs=1, seeds=1, **options)
        (mark,) = tmp_path.rglob("ran")
        mark.unlink()
        return mark.parent

    typed, written = "guard.inner=mine.py:Mine", 'vary = { "guard.inner" = ["mine.py:Mine"] }'
    assert ran('policy = "guard"', vary=typed) == tmp_path
    assert ran(written, policy="guard", allow_plugins=True) == theirs
    with pytest.raises(slotmesh.InputError, match=r"is theirs/mine\.py here, and mine\.py in your"):
        ran(written, policy=["guard", "mine.py:Mine"])


def test_python_runs_it_by_a_keyword_or_where_the_caller_names_it(folder, monkeypatch):
    monkeypatch.chdir(folder)
    with pytest.raises(slotmesh.InputError, match=r"add policy.*mine\.py:Mine.* or allow_plugins"):
        slotmesh.run("scenario.toml", backend="memory")
    with pytest.raises(slotmesh.InputError, match="If you trust it"):
        slotmesh.run("scenario.toml", backend="memory", allow_plugins="no")
    assert not (folder / "ran").exists()
    own = tomllib.loads((folder / "scenario.toml").read_text())
    varied = {"policy": "guard", "vary": {"guard.inner": ["mine.py:Mine"]}}
    for function, scenario, options in [
        (slotmesh.run, "scenario.toml", {"allow_plugins": True}),
        (slotmesh.run, own, {}),
        (slotmesh.compare, own | {"compare": varied}, {"jobs": 1}),
        (slotmesh.compare, "scenario.toml", varied | {"jobs": 1}),
    ]:
        function(scenario, backend="memory", **options)
        (folder / "ran").unlink()


@pytest.mark.slow
@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("\n", 2), ("\x04", 2), ("\x03", 130)])
def test_a_terminal_is_asked_once(folder, answer, status):
    with Terminal([SLOTMESH, "run", folder / "scenario.toml", "--backend=memory"]) as terminal:
        wait_until(lambda: terminal.read().endswith("Run it? [y/N] "))
        assert not (folder / "ran").exists()
        terminal.type(answer)
        wait_until(lambda: terminal.read() and terminal.process.poll() is not None)
    assert (terminal.process.returncode, (folder / "ran").exists()) == (status, status == 0)
    assert terminal.text.count("Run it?") == 1


def test_one_from_the_command_line_needs_no_word(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    done = command("rank", "line", "--policy=mine.py:Mine", cwd=tmp_path)
    assert (done.returncode, set(done.stderr.splitlines())) == (0, {"the plug-in runs"})
