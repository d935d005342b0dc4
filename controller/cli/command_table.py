"""Puts the commands together. Each gets -v, `~` in paths, and a warning for a repeated flag."""

from collections import Counter
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated, Any, get_args, get_type_hints

import typer
from typer.core import TyperCommand

from ... import __version__
from ..files.reading import user_path
from . import commands
from .log import set_verbosity
from .options import Verbose, with_verbose

_INSTEAD = {
    ("run", "--policy"): " To play several, use compare.",
    ("run", "--load"): " To play several, use compare.",
    ("run", "--gossip"): " To play several, use compare.",
    ("run", "--period"): " To play several, use compare.",
    ("run", "--seed"): " To play several, use compare with --seeds N.",
    ("compare", "--seed"): " To play several, give the first and --seeds N.",
}

_LISTED_FIRST = ("compare", "run", "report", "capacity", "show", "list")


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed, _, given = self.make_parser(ctx).parse_args([*args])
        rest: list[str] = super().parse_args(ctx, args)
        # From the text as typed, since a Path cannot tell ./~ from ~.
        for name, hint in get_type_hints(self.callback).items():
            if Path in (hint, *get_args(hint)) and isinstance(path := typed.get(name), str):
                ctx.params[name] = user_path(path)
        for option, times in Counter(given).items():
            is_switch = getattr(option, "is_flag", False) or getattr(option, "count", False)
            if times > 1 and not (option.multiple or is_switch):
                from .terminal import warn

                flag = option.opts[0]
                instead = _INSTEAD.get((self.name or "", flag), "")
                warn(f"{flag}: is given {times} times, and only the last one counts.{instead}")
        return rest


def _print_version(asked: bool) -> None:
    if asked:
        print(f"slotmesh {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    verbose: Verbose = 0,
) -> None:
    """Emulate a lossy wireless mesh, and compare routing policies by measured delay.

    Try: slotmesh compare detour
    """
    set_verbosity(verbose)


def gather_commands() -> typer.Typer:
    """Each module of `commands` is the command of that name, less any final underscore."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    modules = {found.name.rstrip("_"): found.name for found in iter_modules(commands.__path__)}
    for name in dict.fromkeys([*_LISTED_FIRST, *modules]):
        module = import_module(f".{modules[name]}", commands.__name__)
        app.command(name, cls=_Command, **getattr(module, "SETTINGS", {}))(
            with_verbose(module.command)
        )
    return app
