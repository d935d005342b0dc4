"""Chooses the reader of a movement file by what it holds, never by its name."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ....nodes.errors import InputError
from ...files.limits import check_count
from ...files.reading import decode_legacy, read_bytes
from ..tables.plain_table import plain_table
from ..tables.sheets import holds_sheets, open_sheet
from ..tables.table import Table
from . import bonnmotion, ns2, position_table
from .tracks import Movement


def read_movement(path: Path, read: Callable[[Path], bytes] = read_bytes) -> Movement:
    data, origin = read(path), str(path)
    movement = Movement(origin)
    if holds_sheets(data):
        advice = "Save the movement by itself."
        table = open_sheet(data, origin, None, position_table.has_header, advice)
        movement.origin = table.origin
        position_table.read(table.without_margin(), movement)
        return movement
    text, is_guessed = decode_legacy(data, origin)
    if is_guessed:
        movement.notes.append("The movement file is not UTF-8, and is taken as Windows-1252.")
    if not text.strip():
        raise movement.fault("", "the file is empty.")
    check_count(text.count("\n"), origin)
    if ns2.recognises(text):
        ns2.read(text, movement)
    elif bonnmotion.recognises(text):
        bonnmotion.read(text, movement)
    else:
        position_table.read(_table(text, origin).without_margin(), movement)
    return movement


def holds_movement(path: Path) -> bool:
    """Beyond doubt: bare rows of numbers may be anything."""
    with suppress(InputError):
        text = decode_legacy(read_bytes(path), str(path))[0]
        return ns2.recognises(text) or position_table.has_header(_table(text, str(path)))
    return False


def _table(text: str, origin: str) -> Table:
    return plain_table(text, origin, "time, node, x and y")
