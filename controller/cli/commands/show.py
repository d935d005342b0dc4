"""`slotmesh show` prints a network's nodes and links."""

from typing import Annotated, Any

from typer import Argument, Option

from ...flags import flag_of
from ...importers.options import ReadOptions
from .. import options

_MOST_ROWS = 2000


@options.taking(ReadOptions)
def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="A scenario, a bundled name, or a measured network.")
    ],
    at: Annotated[
        int | None,
        Option(metavar="SLOT", help="A scenario's links and positions in this slot."),
    ] = None,
    json: options.Json = False,
    **reading: Any,
) -> None:
    """Print a network's nodes and links."""
    from ....nodes.errors import InputError
    from ...files.limits import MAX_SLOTS
    from ...files.reading import user_path
    from ...importers.formats import read_topology
    from ...importers.movement.formats import holds_movement
    from ...scenario.loading import imported_network, is_scenario, load_scenario
    from ..terminal import print_json, print_notes, print_table, say, warn

    how = ReadOptions(**reading)
    if at is not None and not 0 <= at <= MAX_SLOTS:
        raise InputError(f"--at: must be at least 0 and at most {MAX_SLOTS:,}, not {at:,}.")
    if is_scenario(file):
        scenario = load_scenario(file, needs_flows=False)
        for warning in scenario.warnings:
            warn(warning)
        if how != ReadOptions():
            raise InputError(f"{file}: a scenario takes such options in its own file = {{...}}.")
        names, model, notes, kind = scenario.names, scenario.model, scenario.notes, "scenario"
        positions = scenario.positions
        if at is not None:
            (model, positions), kind = scenario.network_at(at), f"scenario, in slot {at:,}"
            if not (scenario.mobility or scenario.events):
                warn("--at: with no movement and no events, every slot has the same links.")
        elif scenario.mobility:
            kind = "scenario, at the start; --at shows another slot"
    else:
        try:
            if at is not None:
                cause = f"{file} is a measured network, and only a scenario has slots."
                raise InputError(f"--at: {cause}")
            topology = read_topology(user_path(file), how)
        except InputError:
            if holds_movement(user_path(file)):
                advice = 'Name it in a scenario, as file = "..." under [mobility], and show that.'
                raise InputError(f"{file}: this is movement, and has no links. {advice}") from None
            raise
        network = imported_network(topology)
        names, model = tuple(network.numbers), network.model()
        notes, kind, positions = topology.notes, topology.kind, network.positions
        for option, why in topology.idle_options.items():
            warn(f"{flag_of(option)}: {why}")
    links = [
        (sender, names[receiver], p)
        for sender, broadcast in zip(names, model.broadcasts)
        for receiver, p in broadcast.links
    ]
    places = {names[node]: positions[node] for node in sorted(positions)}
    if json:
        print_json({"nodes": names, "links": links, "positions": places, "notes": notes})
        print_notes(notes)
        return
    say(f"{len(names):,} nodes, {len(links):,} directed links ({kind})")
    for note in notes:
        say(note)
    say()
    if at is not None and places:
        print_table(
            ["node", "x", "y"], ([n, f"{x:.3f}", f"{y:.3f}"] for n, (x, y) in places.items()), "lrr"
        )
        say()
    rows = ([sender, receiver, f"{p:.4g}"] for sender, receiver, p in links[:_MOST_ROWS])
    print_table(["from", "to", "probability"], rows, "llr")
    if len(links) > _MOST_ROWS:
        say(f"... and {len(links) - _MOST_ROWS:,} more. --json gives them all.")
