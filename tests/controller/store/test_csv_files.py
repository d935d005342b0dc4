import json
import re
from collections import Counter
from itertools import pairwise
from statistics import fmean

import pandas
import pytest

import slotmesh
from slotmesh.controller.files.plain_text import csv_cell
from support.results import AWKWARD_NAMES, awkward_ring, csv_rows


@pytest.fixture
def stored(scenario_file, tmp_path):
    path = scenario_file(f"buffer = 3\n{awkward_ring()}")
    out = tmp_path / "out"
    return out, slotmesh.run(path, slots=1000, load=0.6, backend="memory", out=out, trace=True)


def test_the_tables_agree_with_the_result(stored):
    out, result = stored
    (run,) = csv_rows(out / "runs.csv")
    assert (float(run["mean_delay"]), run["digest"]) == (result.delay.mean, result.digest)
    delays = [(int(row["delay"]), int(row["packets"])) for row in csv_rows(out / "delays.csv")]
    assert fmean(*zip(*delays)) == pytest.approx(result.delay.mean)
    backlogs = [float(row["mean_backlog"]) for row in csv_rows(out / "nodes.csv")]
    assert sum(backlogs) == pytest.approx(result.mean_backlog)
    flows = csv_rows(out / "flows.csv")
    assert sum(int(row["generated"]) for row in flows) == result.packets.generated


def test_a_stored_run_has_its_lyapunov_function_over_time(stored):
    out, result = stored
    values = [float(row["lyapunov"]) for row in csv_rows(out / "backlog.csv")]
    assert [value > 0 for value in values] == [bool(each) for each in result.detail.snapshots]


def test_the_trace_has_every_packet_that_left_with_its_path(stored):
    out, result = stored
    rows = csv_rows(next((out / "traces").iterdir()))
    delivered = [row for row in rows if row["delivered"]]
    assert len(delivered) == result.packets.delivered
    assert len(rows) - len(delivered) == result.packets.dropped > 0
    measured = [row for row in delivered if int(row["born"]) >= result.warmup]
    assert fmean(int(r["delivered"]) - int(r["born"]) for r in measured) == result.delay.mean
    paths = [json.loads(row["path"]) for row in measured]
    assert fmean(len(path) - 1 for path in paths) == result.mean_hops
    steps = Counter(abs(a - b) for p in paths for a, b in pairwise(map(AWKWARD_NAMES.index, p)))
    assert steps.keys() == {1, 5}  # neighbours on the ring


def test_names_stay_text_in_cells_and_out_of_file_names(stored, tmp_path):
    out, _ = stored
    expected = [name.replace("=1+1", "'=1+1") for name in AWKWARD_NAMES]
    assert [row["node"] for row in csv_rows(out / "nodes.csv")] == expected
    for path in [out / "flows.csv", out / "links.csv", *(out / "traces").iterdir()]:
        assert {row[end] for row in csv_rows(path) for end in ("from", "to")} == set(expected)
    assert {path.name for path in tmp_path.iterdir()} == {"scenario.toml", "out"}
    assert all(re.fullmatch(r"\w[\w.-]*", path.name) for path in out.rglob("*"))


@pytest.mark.parametrize(
    ("name", "cell"),
    [("@x", "'@x"), (" =x", "' =x"), ("-2+3", "'-2+3"), ("-2", "-2"), ("'", "''"), ("\r=", r"\r=")],
)
def test_a_cell_is_never_a_formula(name, cell):
    assert csv_cell(name) == cell


def test_a_growing_run_has_no_delay_in_any_table(tmp_path):
    slotmesh.run("line", load=2, slots=500, backend="memory", out=tmp_path)
    for name in ("summary.csv", "runs.csv", "flows.csv"):
        (row,) = csv_rows(tmp_path / name)
        assert (row["verdict"], row["mean_delay"]) == ("growing", "")


@pytest.mark.slow
def test_pandas_reads_every_table_as_it_is(stored):
    out, result = stored
    tables = {path.stem: pandas.read_csv(path) for path in out.glob("*.csv")}
    assert len(tables) == 8
    texts = {
        "policy",
        "baseline",
        "gossip",
        "links",
        "verdict",
        "digest",
        "from",
        "to",
        "node",
        "reason",
    }
    for table in tables.values():
        if len(table):
            assert set(table.select_dtypes(exclude=["number", "bool"])) == texts & set(table)
    assert tables["summary"].mean_delay[0] == pytest.approx(result.delay.mean)
    assert tables["runs"].warming_up.dtype == bool
