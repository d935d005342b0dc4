from collections.abc import Sequence
from typing import Annotated

from typer import Option

from ....nodes.errors import InputError, unknown
from .. import options

_MAX_BACKLOG = 10**15


def command(
    scenario: options.Scenario,
    policy: options.Policy = None,
    to: Annotated[
        str | None, Option(metavar="NODE", help="The destination. [default: the first flow's]")
    ] = None,
    backlog: Annotated[
        list[str] | None, Option(metavar="NODE=N", help="A node's backlog. Repeats; others are 0.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Show how a policy ranks the nodes for given backlogs."""
    from ....nodes.policies.catalog import build_policy
    from ...analysis.rank import rank
    from ...results import as_json
    from ...scenario.loading import load_scenario
    from ..terminal import print_json, print_table

    loaded = load_scenario(scenario)
    names = loaded.names
    destination = loaded.flows[0].destination if to is None else _number("--to", to, names)
    backlogs = _backlogs(backlog or (), names, destination)
    chosen = build_policy(policy or loaded.document.policy)
    ranking = rank(chosen, names, loaded.model, destination, backlogs)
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


def _number(option: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"{option}: {unknown('node', name, names)}")
    return names.index(name)


def _backlogs(given: Sequence[str], names: Sequence[str], destination: int) -> list[int]:
    backlogs = [0] * len(names)
    for item in given:
        name, _, count = item.rpartition("=")
        if not name or not count.isdecimal() or len(count) > 20 or int(count) > _MAX_BACKLOG:
            raise InputError(
                f"--backlog: write NODE=N, with N a whole number from 0 to {_MAX_BACKLOG:.0e}, "
                f"not {item[:80]!r}."
            )
        backlogs[_number("--backlog", name, names)] = int(count)
    if backlogs[destination]:
        raise InputError(
            f"--backlog: {names[destination]!r} is the destination, and holds nothing."
        )
    return backlogs
