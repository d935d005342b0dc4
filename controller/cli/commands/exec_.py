from typing import Annotated

from typer import Argument

from .. import live_options


def command(
    node: Annotated[str, Argument(metavar="NODE", help="A node of the mesh.")],
    words: Annotated[
        list[str] | None, Argument(metavar="[-- COMMAND...]", help="[default: your shell]")
    ] = None,
    mesh: live_options.Mesh = None,
    wait: live_options.Wait = 0,
) -> None:
    """Run a program inside a node of a live mesh.

    Input, output, signals and the exit status are the program's. Try: slotmesh exec a -- ping c
    """
    from ...live.door import find_mesh

    found = find_mesh(mesh, wait)

    from ...live.entering import run_inside

    run_inside(found, node, words or ())
