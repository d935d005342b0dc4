"""Options of the commands that reach a live mesh from another terminal."""

from typing import Annotated

from typer import Option

Mesh = Annotated[str | None, Option(metavar="NAME", help="Which mesh, if several are up.")]
Wait = Annotated[
    float, Option(metavar="SECONDS", help="How long to wait for a mesh that is not up yet.")
]
