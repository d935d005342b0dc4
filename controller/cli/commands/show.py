from typing import Annotated

from typer import Argument

from .. import options


def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="A scenario, a bundled name, or a table of links.")
    ],
    json: options.Json = False,
) -> None:
    """Print a network's nodes and links."""
    from pathlib import Path

    from ...scenario.loading import load_scenario
    from ...scenario.network import build_network
    from ...scenario.schema import Network
    from ..terminal import print_json, print_table, say

    if Path(file).suffix in ("", ".toml"):
        scenario = load_scenario(file)
        names, model = scenario.names, scenario.model
    else:
        built = build_network(Network(file=file), ["file"], Path())
        names, model = tuple(built.numbers), built.model()
    links = [
        (sender, names[receiver], p)
        for sender, broadcast in zip(names, model.broadcasts)
        for receiver, p in broadcast.links
    ]
    if json:
        print_json({"nodes": names, "links": links})
        return
    say(f"{len(names):,} nodes, {len(links):,} directed links")
    say()
    print_table(["from", "to", "probability"], ([a, b, f"{p:.4g}"] for a, b, p in links), "llr")
