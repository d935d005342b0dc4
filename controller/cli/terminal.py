"""Prints tables and JSON. Users' text stays text: no markup, no control characters."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..files.plain_text import plain as plain

_PIPED_WIDTH = 110


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    console().print(Text(plain(text)))


def say_path(label: str, path: object, *, stderr: bool = False) -> None:
    """On one line however long, so that it can be copied."""
    console(stderr=stderr).print(Text(plain(f"{label}: {path}")), soft_wrap=True)


def warn(text: str) -> None:
    console(stderr=True).print(Text(f"warning: {plain(text)}"), soft_wrap=True)


def consent(is_given: bool) -> Callable[[str], bool]:
    """Answers a question with yes if a flag has, or else asks, if there is a terminal to ask on."""

    def answer(question: str) -> bool:
        if is_given or not (os.isatty(0) and os.isatty(2)):
            return is_given
        print(f"{plain(question)} [y/N] ", end="", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip().lower() in ("y", "yes")

    return answer


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    """`align` has an l or an r for each column. Long text is folded, never cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, side in zip(headings, align, strict=True):
        if side == "r":
            table.add_column(Text(heading), justify="right", no_wrap=True)
        else:
            table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    screen = console()
    if not screen.is_terminal and "COLUMNS" not in os.environ:
        screen.width = _PIPED_WIDTH  # a folded name could not be searched for
    screen.print(table)


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def print_notes(notes: Iterable[str]) -> None:
    """On standard error, since standard output may hold a scenario or JSON."""
    for note in notes:
        print(plain(note), file=sys.stderr)
