"""Splits a table into cells and reads its numbers, however a person or a spreadsheet saved it."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from ...nodes.errors import InputError
from ..limits import MAX_VALUES

# Headings, the likeliest first. `tx` and `rx` may also head counters.
SENDERS = (
    *("from", "src", "source", "sender", "transmitter", "origin"),
    *("node1", "nodea", "von", "quelle", "origen", "tx"),
)
RECEIVERS = (
    *("to", "dst", "dest", "destination", "target", "receiver", "neighbor", "neighbour"),
    *("node2", "nodeb", "nach", "ziel", "destino", "rx"),
)

_SAMPLE_ROWS = 200
_MAX_LINE = 2**20
_SEPARATORS = "\t;|, "
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_FILLED = re.compile(r"[^\n]+")
_COMMENT = re.compile(r"(#+|//|%)(\s|$)")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,4})?)\s*(%?)")
_WHOLE = re.compile(r"\+?(\d{1,18}|\d{1,3}(?:[\s'\u2019_]\d{3}){1,5})(?:[.,]0{1,2}|[.,]0{4,})?")
_UNSEEN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table:
    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        if text.count("\n") > MAX_VALUES:
            raise InputError(f"{origin}: a table may have at most {MAX_VALUES:,} lines.")
        self._text = text if text.isascii() else text.translate(_UNSEEN)
        declared = re.match(r'"?sep=([\t;|,])"?\n', self._text[:10])
        self._separator = declared[1] if declared else self._guess()
        self.head = list(islice(self._rows(self._text, self._separator), _SAMPLE_ROWS))
        """The first rows that are not blank, comments among them."""

    @property
    def is_spaced(self) -> bool:
        """Then a blank cell cannot be seen, and those after it move to the left."""
        return self._separator == " "

    def rows_after(self, line: int) -> Iterator[Row]:
        """Without comments, or copies of a header on that line, such as joined files have."""
        header = next((row.cells for row in self.head if row.line == line), [])
        repeat = None if any(map(number_in, header)) or len(header) < 3 else header
        for row in self._rows(self._text, self._separator):
            if row.line > line and not row.is_comment and row.cells != repeat:
                yield row

    def header(self, *kinds: Collection[str]) -> tuple[Row, list[int]] | None:
        """The row that names a column of each kind, and those columns."""
        found = None
        for row in self.head:
            if not any(map(number_in, row.cells)):
                columns = [c for kind in kinds if (c := column_named(row, kind)) is not None]
                if len(set(columns)) == len(kinds):
                    found = row, columns
                    if not row.is_comment:
                        break
            elif found and not row.is_comment:
                break
        return found

    def fault(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.origin}, line {row.line}: {cause}")

    def whole_number(self, row: Row, column: int, what: str, most: int) -> int:
        """`1.000` and `1,000` are refused: each is a thousand to some people and one to others."""
        cell = row.cell(column)
        match = _WHOLE.fullmatch(cell)
        if not match or (value := int(re.sub(r"\D", "", match[1]))) > most:
            cause = f"{what} must be a whole number from 0 to {most:,}, in plain digits"
            raise self.fault(row, f"{cause}, not {cell[:40]!r}.")
        return value

    def _guess(self) -> str:
        """The first separator that splits about as many rows as any other does."""
        sample = "\n".join(line[0][:2000] for line in islice(_FILLED.finditer(self._text), 100))
        scores = {}
        for separator in _SEPARATORS:
            try:
                rows = list(self._rows(sample, separator))
            except InputError:
                rows = []
            scores[separator] = sum(_fit(row.cells) for row in rows if not row.is_comment)
        best = max(scores.values())
        return next(s for s in _SEPARATORS if scores[s] * 3 >= best) if best else ","

    def _rows(self, text: str, separator: str) -> Iterator[Row]:
        comments: set[int] = set()
        lines = self._lines(text, separator, comments)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for written in reader:
                cells = [cell.strip() for cell in written]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield Row(reader.line_num, cells, reader.line_num in comments)
                comments.clear()
        except csv.Error:
            cause = "a cell is far too long. Is a closing quote missing?"
            raise InputError(f"{self.origin}, line {reader.line_num}: {cause}") from None

    def _lines(self, text: str, separator: str, comments: set[int]) -> Iterable[str]:
        for number, match in enumerate(_LINE.finditer(text), 1):
            if len(line := match[0]) > _MAX_LINE:
                raise InputError(f"{self.origin}, line {number}: too long for a row of a table.")
            if separator == " ":
                line = line.replace("\t", " ").lstrip(" ")
            mark = _COMMENT.match(line)
            if mark and mark[2] != "\t":
                comments.add(number)
                line = line[mark.end() :].replace('"', "")
            yield line


def _fit(cells: Sequence[str]) -> float:
    """How far cells look like a row that was split at the right mark."""
    if any(cell[:1] in (",", ";") or cell[-1:] in (",", ";") for cell in cells):
        return 0.0
    filled = sum(map(bool, cells))
    return 1.0 if filled > 2 else 0.4 if filled == 2 else 0.0


def plain_heading(heading: str) -> str:
    """`Source ID`, `source_node` and `SOURCE (name)` all give `source`."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", heading[:80].lower()))
    return "".join(words)


def column_named(header: Row, names: Collection[str]) -> int | None:
    """The column whose heading comes first in `names`."""
    headings = [plain_heading(cell) for cell in header.cells]
    bare = [re.sub(r"^node|(node)?(id|name|ip|mac|addr|address)?$", "", h) for h in headings]
    for name in names:
        for spelled in (headings, bare):
            if name in spelled:
                return spelled.index(name)
    return None


def number_in(cell: str) -> tuple[Decimal, bool] | None:
    """A cell's number, and whether it has a percent sign. Decimal, so that 8.2% is 0.082."""
    match = _NUMBER.fullmatch(cell.replace("\u2212", "-")) if len(cell) < 100 else None
    return (Decimal(match[1].replace(",", ".")), bool(match[2])) if match else None
