"""A square matrix: a row for each sender and a column for each receiver, with or without names."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ..limits import MAX_NODES
from .table import RECEIVERS, SENDERS, Row, Table, column_named, number_in
from .topology import Topology
from .values import Scale, meaning_of

_NO_LINK = ("", "-", "\u2013", "\u2014")


class _Layout(NamedTuple):
    line: int
    """The last line above the values."""
    names: Sequence[str]
    has_row_names: bool
    corner: str = ""


def recognises(table: Table) -> bool:
    return _layout(table) is not None


def read(table: Table, topology: Topology) -> None:
    layout = _layout(table)
    assert layout is not None
    names, top = layout.names, f"line {layout.line}"
    for name in names:
        topology.node(name, top)
    if len(topology.nodes) < len(names):
        raise topology.fault(top, "two columns have the same name.")
    # The corner often says what the values are, or which side sends.
    corner = layout.corner.replace("\\", "/").split("/")
    is_turned = len(corner) == 2 and column_named(Row(0, corner), RECEIVERS) == 0
    topology.remark(f"Each {'column' if is_turned else 'row'} is taken as a sender.")
    scale = Scale(topology, layout.corner if meaning_of(layout.corner) else "", top)
    zero_is_no_link = "loss" not in (topology.options.values or "")
    waiting = dict.fromkeys(names)
    for row in table.rows_after(layout.line):
        place = f"line {row.line}"
        own = row.cells[0] if layout.has_row_names else next(iter(waiting), "")
        cells = row.cells[layout.has_row_names :]
        if own not in waiting or len(cells) > len(names):
            raise table.fault(row, f"it does not fit a square matrix of {len(names):,} nodes.")
        if table.is_spaced and len(cells) < len(names):
            raise table.fault(row, "a cell is blank, and spaces do not show which. Write 0 in it.")
        del waiting[own]
        for other, cell in zip(names, cells):
            if cell in _NO_LINK or (cell == "0" and zero_is_no_link) or other == own:
                continue
            if p := scale.read(cell, f"{place}, column {other!r}"):
                back = p if topology.options.both_ways or scale.is_etx else None
                topology.link((other, own) if is_turned else (own, other), p, place, back)
        if (diagonal := number_in(Row(0, cells).cell(names.index(own)))) and diagonal[0]:
            topology.count("Left out links from a node to itself", place)
    if waiting:
        raise topology.fault("", f"the matrix has no row for {next(iter(waiting))!r}.")
    scale.finish()


def _layout(table: Table) -> _Layout | None:
    rows = [row for row in table.head if not row.is_comment]
    of_links = table.header(SENDERS, RECEIVERS)
    for header, body in ((rows[top], rows[top + 1 :]) for top in range(min(len(rows) - 2, 20))):
        if of_links and header.line > of_links[0].line:
            break
        if layout := _with_all_names(header, body):
            return layout
    start = next((n for n, row in enumerate(rows) if _is_values(row.cells[1:])), None)
    if start is None or of_links:
        return None
    body, line = rows[start:], rows[start].line - 1
    width = max(len(row.cells) for row in body)
    height = sum(1 for _ in islice(table.rows_after(line), MAX_NODES + 2))
    if height == width - 1 > 2 and not any(number_in(row.cells[0]) for row in body):
        return _Layout(line, [row.cells[0] for row in table.rows_after(line)], True)
    numbered = [str(number) for number in range(width + 1)]
    if height == width + 1 and body[0].cells in (numbered[:-1], numbered[1:]):
        return _Layout(body[0].line, body[0].cells, False) if _is_square(body[1:]) else None
    if height != width or not _is_square(body):
        return None
    if start and len(rows[start - 1].cells) == width:
        return _Layout(line, rows[start - 1].cells, False)
    return _Layout(line, numbered[:-1], False)


def _with_all_names(header: Row, body: Sequence[Row]) -> _Layout | None:
    """The layout, if the rows begin with the names that head the columns."""
    senders = {row.cells[0] for row in body}
    has_corner = header.cells[0] not in senders
    corner, names = header.cells[0] if has_corner else "", header.cells[has_corner:]
    if len(senders) < len(body) or not senders <= set(names) or number_in(corner):
        return None
    # Links between nodes that are numbered can look like this by chance.
    if not has_corner and number_in(names[0]) and max(len(r.cells) for r in body) <= len(names):
        return None
    if not any(_is_values(row.cells[1:]) for row in body):
        return None
    return _Layout(header.line, names, True, corner)


def _is_values(cells: Sequence[str]) -> bool:
    return bool(cells) and all(cell in _NO_LINK or number_in(cell) for cell in cells[:100])


def _is_square(body: Sequence[Row]) -> bool:
    """Three rows of three numbers could also be links between numbered nodes."""
    if not all(_is_values(row.cells[:1]) for row in body):
        return False
    if len(body) != 3:
        return True
    ends = [row.cell(column) for row in body for column in (0, 1)]
    is_hollow = all(row.cell(column) == "0" for column, row in enumerate(body))
    return is_hollow or set(ends) <= {"0", "1"} or not all(map(str.isdigit, ends))
