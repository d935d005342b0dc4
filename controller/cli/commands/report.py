"""`slotmesh report` makes a stored experiment's report again."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that --out has written.")],
    load: Annotated[
        float | None,
        Option(
            metavar="X",
            help="The load to show in detail. [default: the highest that half the policies carry]",
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="The value of a varied key to show in detail. Repeats."),
    ] = None,
) -> None:
    """Write the report, figures and CSV files of stored runs.

    It plays nothing, and needs no file outside the folder.
    """
    from ...report.page import rebuild
    from ...store.reading import REPORT
    from ..tables import print_comparison
    from ..terminal import print_notes, say_path, warn

    comparison = rebuild(folder, load, at or (), lambda text: print_notes([text]))
    print_comparison(comparison)
    for warning in comparison.warnings:
        warn(warning)
    say_path("Report", folder / REPORT)
