"""slotmesh removes and replaces only what it wrote."""

import os
import shutil

import pytest

import slotmesh
from slotmesh.controller.experiment import confirming
from slotmesh.controller.report.page import rebuild
from slotmesh.controller.store.checksums import write_checksummed
from support.results import contents, strew

RUN = {"policy": "exor", "slots": 200, "backend": "memory"}
COMPARE = RUN | {"seeds": 1, "jobs": 1}
LIKE_OURS = [
    *("figures/delay-vs-load-final.pdf", "figures/map-1-annotated.svg", "figures/air-cost.pdf"),
    *(".draft.partial", f".summary.csv.{os.getpid()}.partial", "figures/.backlog.pdf.1.partial"),
    *("runs/notes.json", "runs/.a.json.7.partial", "traces/mine.csv", "points/mine.toml"),
    *("pilot-0123abcd/experiment.json", "summary-final.csv"),
]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A folder that held the user's files before slotmesh first used it."""
    own = strew(out := tmp_path_factory.mktemp("reported"), LIKE_OURS)
    slotmesh.compare("line", out=out, **COMPARE)
    return out, own


@pytest.fixture
def folder(reported, tmp_path):
    return shutil.copytree(reported[0], tmp_path / "out")


def test_files_with_names_like_ours_outlast_every_command(reported, folder):
    rebuild(folder, None)
    slotmesh.run("line", out=folder, trace=True, **RUN)
    assert reported[1].items() < contents(folder).items()


def test_a_refutation_removes_our_tables_and_figures_alone(reported, folder, monkeypatch):
    def refute(*_):
        raise confirming.RefutedError("the digests differ")

    monkeypatch.setattr("slotmesh.controller.experiment.running.confirm", refute)
    with pytest.raises(slotmesh.RunError, match="the digests differ"):
        slotmesh.compare("line", out=folder, confirm="udp", **COMPARE)
    left = contents(folder)
    assert reported[1].items() < left.items()
    ours = {name for name in left.keys() - reported[1] if not name.startswith("runs/exor")}
    assert ours == {"experiment.json", "scenario.toml", "slotmesh-files.json", "refuted.txt"}


def test_a_file_of_ours_that_was_edited_is_kept_under_another_name(reported, folder):
    edited = strew(folder, ["summary.md", "figures/backlog.svg", "summary.edited-1.md"])
    rebuild(folder, None, note=(notes := []).append)
    assert contents(folder) == contents(reported[0]) | {
        "summary.edited-1.md": edited["summary.edited-1.md"],
        "summary.edited-2.md": edited["summary.md"],
        "figures/backlog.edited-1.svg": edited["figures/backlog.svg"],
    }
    assert len(notes) == 2


@pytest.mark.parametrize("name", ["report.html", "figures/backlog.pdf"])
def test_a_users_file_with_the_very_name_is_refused(tmp_path, name):
    slotmesh.run("line", out=tmp_path, **RUN)
    strew(tmp_path, [name])
    before = contents(tmp_path)
    with pytest.raises(slotmesh.InputError, match=f"holds {name}, which slotmesh did not write"):
        rebuild(tmp_path, None)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["../outside", "figures/../../outside", "runs/a", "/outside", ""])
def test_a_record_cannot_reach_beyond_our_own_places(folder, name):
    write_checksummed(folder / "slotmesh-files.json", {"format": 1, "files": {name: "0"}})
    before = contents(folder)
    with pytest.raises(slotmesh.InputError, match=r"slotmesh-files\.json: is damaged"):
        rebuild(folder, None)
    assert contents(folder) == before


def test_a_folder_that_has_lost_its_record_loses_no_edit(reported, folder):
    (folder / "slotmesh-files.json").unlink()
    edited = (folder / "summary.tex").read_bytes() + b"% my caption"
    (folder / "summary.tex").write_bytes(edited)
    rebuild(folder, None)
    assert contents(reported[0]).items() < contents(folder).items()
    assert (folder / "summary.edited-1.tex").read_bytes() == edited


def test_a_trace_is_neither_adopted_nor_overwritten(tmp_path):
    slotmesh.run("line", out=(first := tmp_path / "first"), trace=True, **RUN)
    shutil.copytree(first / "traces", tmp_path / "second/traces")
    with pytest.raises(slotmesh.InputError, match="already holds traces/exor"):
        slotmesh.run("line", out=tmp_path / "second", **RUN | {"slots": 300})

    next(first.glob("runs/*")).unlink()
    next(first.glob("traces/*")).write_text("with my notes")
    slotmesh.run("line", out=first, trace=True, **RUN)
    assert [*contents(first, "traces/*.edited-1.csv").values()] == [b"with my notes"]
