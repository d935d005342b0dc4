"""A traffic trace: a row for each packet, with its slot, source and destination."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from ...nodes.errors import InputError
from ..files.limits import MAX_SLOTS
from ..files.reading import decode_legacy, read_bytes
from .cells import as_whole, composed, number_in
from .headings import RECEIVERS, SENDERS, column_named, plain_heading
from .tables.plain_table import plain_table
from .tables.sheets import holds_sheets, open_sheet
from .tables.table import Row, Table, is_counting

_SLOTS = ("slot", "timeslot", "born", "t")
_COUNT = re.compile(r"(n|num|numberof)?(packets|pkts)|(packet|pkt)?count|n")


def read_traffic_trace(
    path: Path,
    names: Collection[str] = (),
    note: Callable[[str], object] = lambda _: None,
    read: Callable[[Path], bytes] = read_bytes,
) -> Iterator[tuple[int, int, str, str]]:
    """The line, slot, source and destination of each packet, spelled as in `names`."""
    known = {spell(name): name for spell in (as_whole, composed, str) for name in names}

    def node(cell: str) -> str:
        return known.get(cell) or known.get(as_whole(cell), cell)

    table = _table(read(path), str(path)).without_margin()
    line, (slot, source, destination) = _layout(table, known)
    for doubt in _doubts(table, line):
        note(f"{path.name}: {doubt}")
    for row in table.without_totals(line, lambda row: row.cell(slot).isdecimal()):
        if not row.cell(source) or not row.cell(destination):
            raise table.fault(row, "expected a slot, a source and a destination.")
        when = table.whole_number(row, slot, "a slot", MAX_SLOTS)
        yield row.line, when, node(row.cells[source]), node(row.cells[destination])


def _table(data: bytes, origin: str) -> Table:
    if not holds_sheets(data):
        return plain_table(decode_legacy(data, origin)[0], origin, "slot, from and to")
    return open_sheet(data, origin, None, _has_header, advice="Save the trace by itself.")


def _has_header(table: Table) -> bool:
    return table.header(_SLOTS, SENDERS, RECEIVERS) is not None


def _layout(table: Table, names: Collection[str]) -> tuple[int, list[int]]:
    """The last line before the packets, and the three columns."""
    found = table.header(_SLOTS, SENDERS, RECEIVERS)
    first = next((row for row in table.head if _is_packet(row)), None)
    if found and (first is None or found[0].line < first.line):
        return found[0].line, found[1]
    if first is None:
        raise InputError(f"{table.origin}: found no rows of slot, from, to.")
    for row in table.head[: table.head.index(first)]:
        if len(row.cells) > 2 and (
            not row.is_comment or column_named(row.cells, _SLOTS) is not None
        ):
            raise table.fault(row, "expected a packet, or a header that names slot, from and to.")
    rows = [row for row in table.head if _is_packet(row)]
    if (
        rows[1:]
        and is_counting([row.cells[0] for row in rows])
        and all(
            len(row.cells) == 4 and row.cells[1].isdecimal() and row.cells[3] in names
            for row in rows
        )
    ):
        cause = "the first column may be the slot or an index. Add a header: slot, from and to."
        raise table.fault(first, cause)
    return first.line - 1, [0, 1, 2]


def _doubts(table: Table, line: int) -> Iterator[str]:
    """`line` is the last before the packets."""
    rows = [row for row in table.head if row.line > line and _is_packet(row)]
    ends = [row.cells[1:] for row in rows]
    if rows and rows[0].cells == ["0", "1", "2"] and ends.count(ends[0]) == 1 < len(rows):
        yield f"{table.place(rows[0])} is taken as a packet. If it numbers the columns, remove it."
    for cell in next((row.cells for row in table.head if row.line == line), []):
        if _COUNT.fullmatch(plain_heading(cell)):
            yield f"{cell[:40]!r} is not read. Each row is one packet."


def _is_packet(row: Row) -> bool:
    return not row.is_comment and number_in(row.cells[0]) is not None
