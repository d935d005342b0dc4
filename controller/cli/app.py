"""Runs a command, and turns every way of ending into a sentence and a status.

It loads little before it takes the signals, since until then Ctrl-C prints a traceback.
"""

import os
import sys
from io import TextIOWrapper
from typing import TYPE_CHECKING, NoReturn

from ...nodes.errors import InputError, SlotmeshError
from ..interrupts import ending_on_signals

if TYPE_CHECKING:
    from typer import Typer

# These fork, enter a namespace or run trio, none of which goes with a thread that watches signals.
_SINGLE_THREADED = {"exec", "live", "node"}


def build_app() -> "Typer":
    from .command_table import gather_commands

    return gather_commands()


def main() -> NoReturn:
    with ending_on_signals(may_start_thread=_SINGLE_THREADED.isdisjoint(sys.argv[1:2])):
        _run_command()


def _run_command() -> NoReturn:
    from .log import print_log

    # Our sums are small, and starting BLAS threads costs more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, TextIOWrapper):  # a terminal may lack the letters of a name, or ±
        sys.stdout.reconfigure(errors="backslashreplace")
    print_log()
    try:
        build_app()(prog_name="slotmesh")
    except SlotmeshError as error:
        from .terminal import plain

        print(f"error: {plain(str(error), keep_lines=True)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("error: there is not enough memory for this.", file=sys.stderr)
        sys.exit(1)
    sys.exit(0)
