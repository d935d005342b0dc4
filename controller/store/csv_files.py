"""The CSV files of a folder: one observation a row, and an empty cell where there is no value."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from functools import lru_cache
from itertools import zip_longest
from operator import itemgetter
from pathlib import Path
from typing import Any

from ..files.plain_text import csv_cell
from ..files.writing import write_atomically, writing_atomically
from ..model.axes import AXIS_NAMES, FIRST_AXES, Condition
from ..statistics.comparison import Comparison
from ..statistics.results import Delay, RunResult
from .paper_tables import as_latex, as_markdown

Rows = Iterable[Sequence[Any]]
"""Those of a whole table have a `Condition` spread out in them, whose point has no column yet."""

_WORDS = str, bool
_CONDITION = " ".join(AXIS_NAMES)
_RUN = f"policy {_CONDITION} seed verdict"
_AIR = "transmissions_per_packet lost_receptions lost_replies"
_OUTCOME = "generated delivered queued dropped mean_delay p50_delay p95_delay p99_delay max_delay"


def _summary(comparison: Comparison) -> Rows:
    winners = {finding.condition: finding.winner for finding in comparison.findings}
    for row in comparison.summary:
        yield (
            *(row.policy, *row.condition, row.seeds, row.verdict),
            *(row.mean_delay, *(row.ci95 or (None, None)), winners[row.condition] == row.policy),
            *(row.queued, row.dropped_share, row.gossip_bytes),
            *(row.mean_stay, row.stalled, row.reason),
            *(row.transmissions_per_packet, row.load_is_bound, row.networks),
        )


def _differences(comparison: Comparison) -> Rows:
    for gap in comparison.differences:
        yield gap.policy, gap.baseline, *gap.condition, gap.mean, *(gap.ci95 or (None, None))


def _delay(run: RunResult, delay: Delay | None) -> Sequence[object]:
    return astuple(delay) if delay and run.steady_delay else (None,) * 5


def _run(run: RunResult) -> Rows:
    yield (
        *(*astuple(run.packets), *_delay(run, run.delay), run.mean_backlog, run.mean_hops),
        *(run.gossip.bytes_per_node_slot, run.slots, run.warmup, run.warming_up, run.digest),
        *(None if run.verdict == "growing" else run.mean_stay, run.dropped_share, run.reason),
        *(getattr(run.air, name, None) for name in _AIR.split()),
        *(run.load_is_bound, run.learning and run.learning.map_error, run.network_seed),
        run.path_share,
    )


def _nodes(run: RunResult) -> Rows:
    air = run.air
    for name, backlog in zip(run.detail.nodes, run.detail.node_backlog):
        yield name, backlog, air and air.air_time[name], air and air.lost_receptions_at[name]


def _flows(run: RunResult) -> Rows:
    for flow in run.flows:
        yield flow.from_, flow.to, *astuple(flow.packets), *_delay(run, flow.delay), flow.stalled


def _backlog(run: RunResult) -> Rows:
    detail = run.detail
    return zip_longest(detail.bin_starts, detail.backlog, detail.lyapunov, detail.map_error)


def _links(run: RunResult) -> Rows:
    names = run.detail.nodes
    return ((names[a], names[b], packets) for a, b, packets in run.detail.link_packets)


def _of_each_run(columns: str, rows: Callable[[RunResult], Rows]) -> "Table":
    def all_rows(comparison: Comparison) -> Iterator[Sequence[object]]:
        for run in comparison.runs:
            condition = Condition.of(run).at_load(run.load)
            for row in rows(run):
                yield run.policy, *condition, run.seed, run.verdict, *row

    return f"{_RUN} {columns}", all_rows


Table = tuple[str, Callable[[Comparison], Rows]]

TABLES: dict[str, Table] = {
    "summary.csv": (
        f"policy {_CONDITION} seeds verdict mean_delay ci95_low ci95_high winner "
        "queued dropped_share gossip_bytes mean_stay stalled reason "
        "transmissions_per_packet load_is_bound networks",
        _summary,
    ),
    "differences.csv": (f"policy baseline {_CONDITION} mean ci95_low ci95_high", _differences),
    "runs.csv": _of_each_run(
        f"{_OUTCOME} mean_backlog mean_hops gossip_bytes slots warmup warming_up digest "
        f"mean_stay dropped_share reason {_AIR} load_is_bound map_error network_seed path_share",
        _run,
    ),
    "flows.csv": _of_each_run(f"from to {_OUTCOME} stalled", _flows),
    "delays.csv": _of_each_run("delay packets", lambda run: run.detail.delay_histogram),
    "backlog.csv": _of_each_run("slot backlog lyapunov map_error", _backlog),
    "nodes.csv": _of_each_run("node mean_backlog air_time lost_receptions", _nodes),
    "links.csv": _of_each_run("from to packets", _links),
}


PAPER_TABLES = {"summary.tex": as_latex, "summary.md": as_markdown}


def table_of(name: str, comparison: Comparison) -> tuple[list[str], Rows]:
    """A table's columns and rows. The varied keys come last, unless they have a column already."""
    written, rows = TABLES[name]
    columns, later = written.split(), AXIS_NAMES[FIRST_AXES:]
    at = columns.index(AXIS_NAMES[-1]) + 1
    order = sorted(range(len(columns)), key=lambda n: columns[n] in later)
    in_order = itemgetter(*(n + (n >= at) for n in order))
    keys = [key for key in comparison.summary[0].varied if key not in columns]
    last = {"unfinished": comparison.unfinished.runs_text} if comparison.unfinished else {}
    cells = (
        (*in_order(row), *(row[at][key] for key in keys), *last.values())
        for row in rows(comparison)
    )
    return [*(columns[n] for n in order), *keys, *last], cells


def write_tables(folder: Path, comparison: Comparison) -> None:
    for name in TABLES:
        columns, rows = table_of(name, comparison)
        with writing_atomically(folder / name, "w") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(_cell, columns))
            writer.writerows(
                [_cell(own) if isinstance(own, _WORDS) else own for own in row] for row in rows
            )
    for name, as_text in PAPER_TABLES.items():
        write_atomically(folder / name, as_text(comparison))


@lru_cache(maxsize=1024)  # a large sweep has millions of cells, and few different words
def _cell(value: str | bool) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"  # the one spelling that pandas and R both take
    return csv_cell(value)
