"""`slotmesh cones` draws the paper's decision cones."""

import io
import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from ....nodes.errors import InputError
from .. import options
from ..picking import Destination, pick_destinations, read_scenario

_FORMATS = (".png", ".svg", ".pdf")

_EXAMPLE_W = [[1, -1], [-1, 3]]
_LONGEST_NAME = 24


def command(
    scenario: options.Scenario,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="f-policy or pc-f-policy, with any k. On a switch, pcs too. "
            "[default: the scenario's if it is one of these, or else f-policy:k=3]",
        ),
    ] = None,
    to: Destination = None,
    out: Annotated[
        Path, Option(metavar="FILE", help="The figure to write: .png, .svg or .pdf.")
    ] = Path("cones.png"),
    json: options.Json = False,
) -> None:
    """Draw the paper's decision cones, for three or four nodes or a switch with two inputs."""
    from ....nodes.policies.catalog import build_policy, plugin_named
    from ....nodes.policies.f_policy import FPolicy, PathConnectedFPolicy
    from ....nodes.policies.switch import ProjectiveCone
    from ....nodes.topology.routes import routes_to
    from ...files.writing import write_atomically
    from ...report.cone_figures import ConePlot, network_figure, switch_figure
    from ...report.style import fit_fonts, font_warnings
    from ...scenario.policy import switch_inputs
    from ...theory.cones import find_cones, queued_nodes
    from ..terminal import plain, print_json, print_table, say, warn

    if out.suffix.lower() not in _FORMATS:
        raise InputError(f"--out: {str(out)!r} must end in .png, .svg or .pdf.")
    loaded = read_scenario(scenario)
    routes = routes_to(loaded.model, pick_destinations(loaded, to)[0])
    nodes, names = queued_nodes(routes), loaded.names
    if len(nodes) not in (2, 3):
        raise InputError(
            f"{loaded.origin}: cones can be drawn for three or four nodes, the destination among "
            f"them. Here {len(nodes) + 1} have a path to {names[routes.destination]!r}."
        )
    is_switch = len(switch_inputs(loaded.model, loaded.constraint)) == 2
    is_switch = is_switch and len(loaded.model.broadcasts[nodes[0]].links) == 1
    # A plug-in has no cones, so the file's own is not worth running.
    is_plugin = policy is None and plugin_named(loaded.document.policy.strip())
    chosen = None if is_plugin else build_policy(*loaded.choose(policy))
    w = chosen.w if isinstance(chosen, ProjectiveCone) and is_switch else None
    if policy is not None and not (w or isinstance(chosen, FPolicy)):
        raise InputError(
            "--policy: cones are those of f-policy or pc-f-policy, or of pcs:w=... on a switch "
            "with two inputs and one output. To test another policy against them, use audit."
        )
    drawn = chosen if isinstance(chosen, FPolicy) else FPolicy(k=3)
    cones = find_cones(drawn, routes)
    is_connected = policy is not None and isinstance(drawn, PathConnectedFPolicy)
    if is_connected and cones == find_cones(FPolicy(drawn.k), routes):
        warn("--policy: here every ordering is path-connected, so these are f-policy's cones too.")
    shown = [plain(n if len(n) <= _LONGEST_NAME else f"{n[:_LONGEST_NAME]}…") for n in names]
    title = f"{'f-scheduling' if is_switch else drawn.family}, k = {drawn.k}"
    drawing = ConePlot(title, cones, {n: shown[n] for n in nodes}, shown[routes.destination])
    figure = switch_figure(drawing, w or _EXAMPLE_W) if is_switch else network_figure(drawing)
    undrawn = fit_fonts(figure)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=out.suffix[1:].lower(), dpi=130, bbox_inches="tight")
    write_atomically(out, image.getvalue())
    for warning in font_warnings(undrawn, str(out)):
        warn(warning)
    if json:
        orderings = [[(routes.destination,), *cone.ordering] for cone in cones]
        listed = [[[names[n] for n in members] for members in classes] for classes in orderings]
        print_json({"family": drawn.family, "k": drawn.k, "cones": listed, "figure": str(out)})
        return
    print_table(
        ["cone", "classes", "Lyapunov function"],
        ([str(n), drawing.ordering(c), drawing.formula(c)] for n, c in enumerate(cones, 1)),
        "rll",
    )
    say()
    say(f"Drew {title} in {out}")
