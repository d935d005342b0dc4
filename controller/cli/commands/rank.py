"""`slotmesh rank` shows how a policy orders the nodes for given backlogs."""

from collections.abc import Sequence
from typing import Annotated

from typer import Option

from ....nodes.errors import InputError
from ...options import RunOptions
from .. import options
from ..picking import Destination, node_number, pick_destinations, read_scenario

_MAX_BACKLOG = 10**15


@options.taking(RunOptions, only=["policy", "allow_plugins"])
def command(
    scenario: options.Scenario,
    to: Destination = None,
    backlog: Annotated[
        list[str] | None, Option(metavar="NODE=N", help="A node's backlog. Repeats; others are 0.")
    ] = None,
    json: options.Json = False,
    policy: str | None = None,
    allow_plugins: bool = False,
) -> None:
    """Show how a policy ranks the nodes for given backlogs."""
    from ....nodes.policies.catalog import build_policy
    from ...statistics.results import as_json
    from ...theory.ranking import measuring_policy, rank
    from ..terminal import print_json, print_table, say

    loaded = read_scenario(scenario, allow_plugins)
    names = loaded.names
    destination = pick_destinations(loaded, to)[0]
    backlogs = _backlogs(backlog or (), names, destination)
    chosen = build_policy(*loaded.choose(policy))
    ranking = rank(chosen, names, loaded.told_model, destination, backlogs, loaded.node_positions)
    if json:
        print_json(as_json(ranking))
        return
    held = dict(zip(names, backlogs))
    print_table(
        ["class", "node", "backlog", "cost"],
        (
            [str(number), name, f"{held[name]:,}", f"{ranking.costs[name]:.6g}"]
            for number, members in enumerate(ranking.classes, 1)
            for name in members
        ),
        "rlrr",
    )
    measure = measuring_policy(chosen)
    say()
    say(f"Lyapunov function ({measure.family}, k = {measure.k}): {ranking.lyapunov:.6g}")


def _backlogs(given: Sequence[str], names: Sequence[str], destination: int) -> list[int]:
    from ..terminal import warn

    backlogs, named = [0] * len(names), set()
    for item in given:
        name, _, count = item.rpartition("=")
        if not name or not count.isdecimal() or len(count) > 20 or int(count) > _MAX_BACKLOG:
            raise InputError(
                f"--backlog: write NODE=N, with N a whole number from 0 to {_MAX_BACKLOG:.0e}, "
                f"not {item[:80]!r}."
            )
        if name in named:
            warn(f"--backlog: {name!r} is given again, and only its last backlog counts.")
        named.add(name)
        backlogs[node_number("--backlog", name, names)] = int(count)
    if backlogs[destination]:
        raise InputError(
            f"--backlog: {names[destination]!r} is the destination, and holds nothing."
        )
    return backlogs
