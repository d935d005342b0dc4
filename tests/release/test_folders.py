"""Whole folders, as `write_folders.sh` had each release write them, open and resume."""

import tarfile
from hashlib import sha256
from pathlib import Path

import pytest

import slotmesh
from release.test_formats import rounded
from slotmesh.controller.report.page import rebuild
from slotmesh.controller.store.folder import open_folder
from support.command import slotmesh as command
from support.results import contents, csv_rows, finished_runs, strew

OF_BOTH = ["traced", "settings", "plugin"]
FOLDERS = [("500084a", name) for name in OF_BOTH]
FOLDERS += [("494ccb2", name) for name in [*OF_BOTH, "points", "redrawn", "auto", "grown"]]
LIKE_OURS = ["figures/delay-vs-load-final.pdf", "figures/map-1-annotated.svg", ".draft.partial"]
LIKE_OURS += ["figures/map-9-exor.svg", "figures/varied-7-buffer.pdf", "runs/notes.json"]
# The first release judged by other rules.
JUDGED = {"verdict", "winner", "ci95_low", "ci95_high", "dropped_share", "warming_up"}


@pytest.fixture
def unpack(tmp_path):
    def folder_of(release, name):
        with tarfile.open(Path(__file__).with_name(release) / "folders.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path / name

    return folder_of


@pytest.mark.parametrize(("release", "name"), FOLDERS)
def test_it_loads_and_its_own_files_are_told_from_the_users(unpack, release, name):
    folder = unpack(release, name)
    inputs = "experiment.json", "scenario.toml", "runs/", "traces/", "points/"
    written = {path for path in contents(folder) if not path.startswith(inputs)}
    strew(folder, LIKE_OURS + ["summary.md"] * (release == "500084a"))
    strew(folder, ["report.html", "figures/backlog.pdf"] * (name == "traced"))  # `run` drew none
    before = contents(folder)
    loaded = slotmesh.load(folder)
    assert loaded.unfinished is None
    assert {run.digest for run in loaded.runs} == {
        row["digest"] for row in csv_rows(folder / "runs.csv")
    }
    with open_folder(folder, print) as opened:
        assert opened.files.recorded == {name: sha256(before[name]).hexdigest() for name in written}
    assert contents(folder) == before

    (folder / "report.html").unlink(missing_ok=True)  # which lists the figures
    with open_folder(folder, print) as opened:
        assert opened.files.recorded.keys() == written - {"report.html"}


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), FOLDERS)
def test_it_resumes_to_the_tables_that_it_had(unpack, release, name):
    folder = unpack(release, name)
    tables = {path.name: csv_rows(path) for path in folder.glob("*.csv")}
    own = strew(folder, LIKE_OURS)
    (folder / "runs" / (lost := max(finished_runs(folder).keys() - {"notes.json"}))).unlink()
    kept = finished_runs(folder)
    done = command(*folder.with_suffix(".command").read_text().split(), cwd=folder.parent)
    assert done.returncode == 0, done.stderr
    assert kept.items() < finished_runs(folder).items()
    assert finished_runs(folder).keys() - kept.keys() == {lost}
    assert own.items() < contents(folder).items()
    assert not [*folder.rglob("*.edited*")]
    for table, rows in tables.items():
        for old, new in zip(rows, csv_rows(folder / table), strict=True):
            keys = old.keys() - (JUDGED if release == "500084a" else set())
            assert {k: rounded(new[k]) for k in keys} == {k: rounded(old[k]) for k in keys}


@pytest.mark.slow
@pytest.mark.parametrize("release", ["500084a", "494ccb2"])
def test_a_report_at_another_load_removes_only_the_old_releases_figures(unpack, release):
    folder = unpack(release, "settings")
    own = strew(folder, LIKE_OURS)
    assert (folder / "figures/differences.pdf").is_file()
    (folder / "figures/backlog.svg").write_text("redrawn")
    (folder / "summary.csv").rename(folder / "my-summary.csv")
    rebuild(folder, 2)
    assert not (folder / "figures/differences.pdf").exists()  # nothing is steady at load 2
    assert own.items() < contents(folder).items()
    assert contents(folder, "**/*.edited*") == {"figures/backlog.edited-1.svg": b"redrawn"}


@pytest.mark.parametrize("way", ["the first command", "mended", "given up"])
def test_a_folder_that_a_failed_extension_had_trapped_is_freed(unpack, monkeypatch, no_report, way):
    monkeypatch.chdir(unpack("494ccb2", "trapped").parent)
    policies, options = {
        "the first command": (["exor"], {"seeds": 1}),
        "mended": (["exor", "mine.py:Mine"], {"seeds": 1, "extend": True}),
        "given up": (["exor"], {"seeds": 2, "extend": True}),
    }[way]
    kept = finished_runs(out := Path("trapped"))
    quick = {"slots": 200, "backend": "memory", "jobs": 1, "out": out}
    done = slotmesh.compare("line", policy=policies, **options, **quick)
    assert len(done.runs) == len(finished_runs(out)) == len(policies) * options["seeds"]
    assert kept.items() <= finished_runs(out).items()
