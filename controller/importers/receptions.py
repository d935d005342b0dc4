"""A reception log: a row for each node that heard a broadcast, or one with no receiver."""

from collections import defaultdict

from ..limits import MAX_RECORDED
from .options import setting
from .table import RECEIVERS, SENDERS, Table, number_in
from .topology import Topology
from .values import meaning_of

_SEQUENCES = ("seq", "seqno", "seqnum", "seqnr", "sequence", "sequencenumber", "packet", "pkt")
_TOO_LONG = f"a log may hold at most {MAX_RECORDED:,} broadcasts."


def recognises(table: Table) -> bool:
    return _layout(table) is not None


def read(table: Table, topology: Topology) -> None:
    layout = _layout(table)
    assert layout is not None
    line, (sender_column, sequence_column, receiver_column) = layout
    if not table.header(SENDERS, _SEQUENCES, RECEIVERS):
        topology.remark("The columns are taken as sender, sequence number and receiver.")
    heard: dict[str, dict[int, tuple[str, ...]]] = defaultdict(dict)
    broadcasts, last = 0, None
    for row in table.rows_after(line):
        place = f"line {row.line}"
        sender, receiver = row.cell(sender_column), row.cell(receiver_column)
        number = table.whole_number(row, sequence_column, "a sequence number", 2**53)
        topology.node(sender, place)
        if number not in heard[sender] and (broadcasts := broadcasts + 1) > MAX_RECORDED:
            raise table.fault(row, _TOO_LONG)
        hearers = heard[sender].setdefault(number, ())
        if receiver in hearers and last != (sender, number):
            cause = f"{receiver!r} already heard broadcast {number} of {sender!r}."
            raise table.fault(row, f"{cause} If the counter started again, number them anew.")
        if receiver == sender:
            topology.count("Left out broadcasts that their sender heard", place)
        elif receiver and receiver not in hearers:
            topology.node(receiver, place)
            heard[sender][number] = (*hearers, receiver)
        last = sender, number
    for sender, own in heard.items():
        numbers = range(min(own), max(own) + 1)
        if missing := len(numbers) - len(own):
            _check_gaps(sender, missing, topology)
        if topology.options.gaps == "lost" and (broadcasts := broadcasts + missing) > MAX_RECORDED:
            raise topology.fault("", _TOO_LONG)
        kept = numbers if topology.options.gaps == "lost" else sorted(own)
        topology.logs[sender] = [own.get(number, ()) for number in kept]


def _check_gaps(sender: str, missing: int, topology: Topology) -> None:
    if topology.options.gaps is None:
        raise topology.fault(
            "",
            f"{missing:,} of the sequence numbers of {sender!r} have no row. If it never sent "
            f"them, use --gaps skip. If nobody heard them, use {setting('gaps', 'lost')}.",
        )
    taken = "heard by nobody" if topology.options.gaps == "lost" else "never sent"
    topology.remark(f"Sequence numbers with no row are taken as {taken}.")


def _layout(table: Table) -> tuple[int, list[int]] | None:
    """The last line above the rows, and the columns of sender, sequence number and receiver."""
    if found := table.header(SENDERS, _SEQUENCES, RECEIVERS):
        header, columns = found
        others = [cell for column, cell in enumerate(header.cells) if column not in columns]
        # With a column that says how well or whether, a row is not simply a reception.
        is_rated = any(meaning_of(cell) in ("delivery", "loss") for cell in others)
        return None if is_rated else (header.line, columns)
    rows = [row for row in table.head if not row.is_comment and len(row.cells) > 1]
    senders = {row.cells[0] for row in rows}
    fits = all(r.cells[1].isdigit() and not number_in(r.cell(2)) and not r.cell(3) for r in rows)
    if fits and any(row.cell(2) for row in rows) and not all(map(number_in, senders)):
        return rows[0].line - 1, [0, 1, 2]
    return None
