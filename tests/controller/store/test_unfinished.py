"""All that is made of an unfinished sweep says so, and names no winner."""

import shutil

import pytest

import slotmesh
from slotmesh.controller.report.page import rebuild
from support.results import contents, csv_rows, finished_runs

QUICK = {"backend": "memory", "jobs": 1, "engine": "python"}


def test_every_format_says_so(tmp_path):
    options = {"policy": ["backpressure", "orcd", "e-divbar"], "load": 0.3, "slots": 2000}
    whole = slotmesh.compare("detour", seeds=2, out=tmp_path, **options, **QUICK)
    assert whole.findings[0].winner == "e-divbar"
    assert whole.to_json()["unfinished"] is None
    assert [name for name, text in contents(tmp_path).items() if b"nfinished" in text] == []

    for path in tmp_path.glob("runs/e-divbar*"):
        path.unlink()
    rebuild(tmp_path, None)
    label = "only 4 of 6 runs have finished"
    pages = [*tmp_path.glob("figures/*.svg"), tmp_path / "report.html", tmp_path / "summary.md"]
    assert len(pages) > 8
    assert [path for path in pages if label not in path.read_text("utf-8")] == []
    typeset = [line for line in (tmp_path / "summary.tex").open() if not line.startswith("%")]
    assert label in "".join(typeset)
    assert r"\textbf" not in "".join(typeset)
    assert "**" not in (tmp_path / "summary.md").read_text("utf-8")
    assert 'class="winner"' not in (tmp_path / "report.html").read_text("utf-8")
    assert not [*tmp_path.glob("figures/*e-divbar*")]
    tables = [*tmp_path.glob("*.csv")]
    assert len(tables) == 8
    assert {row["unfinished"] for path in tables for row in csv_rows(path)} == {"4 of 6 runs"}
    assert {row["winner"] for row in csv_rows(tmp_path / "summary.csv")} == {"FALSE"}

    loaded = slotmesh.load(tmp_path)
    assert loaded.to_json()["unfinished"] == {"finished": 4, "planned": 6, "may_need_more": False}
    assert [finding.winner for finding in loaded.findings] == [None]
    assert label in loaded._repr_html_()
    assert label in loaded.plot().get_supxlabel()


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("precision", ["6%", "0.1%"], ids=["met", "given up"])
def test_a_search_for_precision_is_unfinished_until_its_last_run(tmp_path, precision):
    options = {"policy": ["exor", "orcd"], "slots": 300, "precision": precision, "max_seeds": 14}
    whole = slotmesh.compare("line", out=(out := tmp_path / "whole"), **options, **QUICK)
    assert len(whole.runs) > 10  # so there was a second round
    assert slotmesh.load(out).to_json() == whole.to_json()
    stopped = shutil.copytree(out, tmp_path / "stopped")
    in_order = sorted(finished_runs(out), key=lambda name: finished_runs(out)[name][1])
    while in_order[1:]:
        (stopped / "runs" / in_order.pop()).unlink()
        loaded = slotmesh.load(stopped)
        assert loaded.unfinished.finished == len(in_order) < loaded.unfinished.planned
        assert not any("--max-seeds" in text or "max_seeds" in text for text in loaded.warnings)
