"""A table of links: sender, receiver and probability, one direction a row."""

import re

from ...nodes.errors import unknown
from .options import setting
from .table import RECEIVERS, SENDERS, Row, Table, column_named, number_in
from .topology import Topology
from .values import Scale, choose_heading

Layout = tuple[Row, list[int]]
"""The header, with no cells where there is none; the columns of sender, receiver and value."""

_NAME_THEM = f"Name the three, by heading or number, with {setting('columns', 'FROM,TO,VALUE')}."


def recognises(table: Table) -> bool:
    """Any table that no other importer took."""
    return True


def read(table: Table, topology: Topology) -> None:
    header, (sender, receiver, value) = _layout(table, topology)
    scale = Scale(topology, header.cell(value), f"line {header.line}")
    both_ways = topology.options.both_ways or scale.is_etx
    width = _width(header, topology)
    for row in table.rows_after(header.line):
        place = f"line {row.line}"
        if not (row.cell(sender) and row.cell(receiver) and row.cell(value)):
            raise table.fault(row, "expected a sender, a receiver and a probability.")
        if width and len(row.cells) > width:
            cause = f"it has {len(row.cells)} cells, not {width}. Is a decimal comma not in quotes?"
            raise table.fault(row, cause if header.cells else f"{cause} {_NAME_THEM}")
        if row.cells[0].startswith("#"):
            topology.count("Kept rows that start with # (a comment needs a space after it)", place)
        p = scale.read(row.cells[value], place)
        topology.link((row.cells[sender], row.cells[receiver]), p, place, p if both_ways else None)
    scale.finish()
    ends = {link[:2] for link in topology.links()}
    if ends and not any((receiver, sender) in ends for sender, receiver in ends):
        topology.remark(f"Every link is one-way. If a row means both, use {setting('both_ways')}.")


def _width(header: Row, topology: Topology) -> int | None:
    """The most cells that a row may have."""
    return len(header.cells) or (None if "," in (topology.options.columns or "") else 3)


def _layout(table: Table, topology: Topology) -> Layout:
    if "," in (asked := topology.options.columns or ""):
        return _as_asked(table, [name.strip() for name in asked.split(",")], topology)
    if (found := table.header(SENDERS, RECEIVERS)) is None:
        return _by_position(table, topology)
    header, ends = found
    others = [cell for column, cell in enumerate(header.cells) if cell and column not in ends]
    heading = choose_heading(others, topology, f"line {header.line}")
    if len(others) > 1:
        sender, receiver = (header.cells[end][:40] for end in ends)
        topology.remark(f"Senders are taken from {sender!r}, and receivers from {receiver!r}.")
    return header, [*ends, header.cells.index(heading)]


def _as_asked(table: Table, asked: list[str], topology: Topology) -> Layout:
    if len(set(asked)) != 3 or len(asked) != 3:
        raise topology.fault("", "columns must be one heading, or three: FROM,TO,VALUE.")
    if all(re.fullmatch(r"[1-9][0-9]{0,3}", name) for name in asked):
        columns = [int(name) - 1 for name in asked]
        return _header_above(table, columns, topology), columns
    for row in table.head:
        if set(asked) <= set(row.cells):
            return row, [row.cells.index(name) for name in asked]
    headings = max((row.cells for row in table.head), key=len, default=[])
    missing = next(name for name in asked if name not in headings)
    raise topology.fault("", unknown("column", missing, headings))


def _by_position(table: Table, topology: Topology) -> Layout:
    header = _header_above(table, [0, 1, 2], topology)
    misplaced = column_named(header, SENDERS) or column_named(header, RECEIVERS) not in (None, 1)
    if len(header.cells) > 3 or misplaced:
        raise table.fault(header, f"it is not clear which column is which. {_NAME_THEM}")
    topology.remark("The columns are taken as sender, receiver and value, in that order.")
    return header, [0, 1, 2]


def _header_above(table: Table, columns: list[int], topology: Topology) -> Row:
    """The header, where its words are not known. A faulty first link must not pass for one."""
    *ends, value = columns
    links = [row for row in table.head if not row.is_comment and number_in(row.cell(value))]
    if not links:
        raise topology.fault(
            "",
            "found no links. Expected rows of sender, receiver and probability, a square matrix, "
            "a reception log, K7, Meshviewer, NetJSON, OLSR jsoninfo or GraphML.",
        )
    names = {row.cell(column) for row in links for column in ends}
    above = table.head[: table.head.index(links[0])]
    for row in above:
        is_number = re.fullmatch(r"[-+]?(nan|inf(inity)?|[\d.,]+.*)", row.cell(value).lower())
        names_node = any(row.cell(column) in names for column in ends) and len(row.cells) > 1
        if not row.is_comment and (is_number or names_node):
            return Row(row.line - 1, [])
    if above and len(above[-1].cells) == len(links[0].cells):
        return above[-1]
    if above:
        topology.remark(f"All above line {links[0].line} is taken as a title.")
    return Row(links[0].line - 1, [])
