"""Files that an earlier release stored open whole. Nothing in `format-1` may ever be edited."""

import csv
import shutil
from pathlib import Path

import pytest

import slotmesh
from support.command import slotmesh as command

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FORMAT_1 / "stored", tmp_path / "stored")


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    ("name", "digest"), [("scenario", "2a5875141b1c10f6"), ("generated", "e5d3fc4c95334219")]
)
def test_a_scenario_gives_the_digest_that_it_gave(name, digest):
    assert slotmesh.run(FORMAT_1 / f"{name}.toml", backend="memory").digest.startswith(digest)


def test_a_stored_scenario_repeats_its_first_run(stored):
    result = slotmesh.run(stored / "scenario.toml", backend="memory")
    assert result.digest == rows(stored / "runs.csv")[0]["digest"]


def test_a_stored_folder_gives_its_report_and_the_same_figures(stored):
    assert command("report", stored).returncode == 0
    assert "<svg" in (stored / "report.html").read_text("utf-8")
    for name in "summary.csv", "runs.csv":
        for old, new in zip(rows(FORMAT_1 / "stored" / name), rows(stored / name), strict=True):
            assert {key: rounded(new[key]) for key in old} == {k: rounded(old[k]) for k in old}


def rounded(cell):
    """The last digits of an interval belong to scipy."""
    return f"{float(cell):.6g}" if cell.lstrip("-").replace(".", "").isdigit() else cell


def test_a_stored_sweep_resumes(stored):
    min(stored.glob("runs/*.json")).unlink()
    options = {"policy": ["exor", "orcd"], "seeds": 2, "slots": 200, "backend": "memory", "jobs": 1}
    runs = slotmesh.compare(FORMAT_1 / "scenario.toml", out=stored, **options).runs
    assert [run.digest for run in runs] == [r["digest"] for r in rows(FORMAT_1 / "stored/runs.csv")]


def test_a_scenario_of_a_newer_format_is_refused(scenario_file):
    with pytest.raises(slotmesh.InputError, match=r"format 2.*Upgrade slotmesh"):
        slotmesh.run(scenario_file("format = 2\nunheard_of = true"))
