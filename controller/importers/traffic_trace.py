"""A traffic trace: a row for each packet, with its slot, source and destination."""

from collections.abc import Iterator
from pathlib import Path

from ...nodes.errors import InputError
from ..limits import MAX_SLOTS
from ..reading import read_legacy_text
from .table import RECEIVERS, SENDERS, Row, Table, column_named, number_in

_SLOTS = ("slot", "timeslot", "born", "t")


def read_traffic_trace(path: Path) -> Iterator[tuple[int, int, str, str]]:
    """The line, slot, source and destination of each packet."""
    table = Table(read_legacy_text(path)[0], str(path))
    line, (slot, source, destination) = _layout(table)
    for row in table.rows_after(line):
        if not row.cell(source) or not row.cell(destination):
            raise table.fault(row, "expected a slot, a source and a destination.")
        when = table.whole_number(row, slot, "a slot", MAX_SLOTS)
        yield row.line, when, row.cells[source], row.cells[destination]


def _layout(table: Table) -> tuple[int, list[int]]:
    """The last line before the packets, and the three columns."""
    found = table.header(_SLOTS, SENDERS, RECEIVERS)
    first = next((row for row in table.head if _is_packet(row)), None)
    if found and (first is None or found[0].line < first.line):
        return found[0].line, found[1]
    if first is None:
        raise InputError(f"{table.origin}: found no rows of slot, from, to.")
    for row in table.head[: table.head.index(first)]:
        if len(row.cells) > 2 and (not row.is_comment or column_named(row, _SLOTS) is not None):
            raise table.fault(row, "expected a packet, or a header that names slot, from and to.")
    return first.line - 1, [0, 1, 2]


def _is_packet(row: Row) -> bool:
    return not row.is_comment and number_in(row.cells[0]) is not None
