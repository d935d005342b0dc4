"""The scenario and destinations of the commands that study a scenario without a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...nodes.errors import InputError, unknown

if TYPE_CHECKING:
    from ..scenario.scenario import Scenario

Destination = Annotated[
    str | None, Option(metavar="NODE", help="The destination. [default: the first flow's]")
]


def read_scenario(source: str, allow_plugins: bool = False) -> "Scenario":
    from ..scenario.loading import load_scenario
    from .terminal import consent, warn

    scenario = load_scenario(source, consent(allow_plugins))
    for warning in scenario.warnings:
        warn(warning)
    return scenario


def pick_destinations(scenario: "Scenario", to: str | None) -> list[int]:
    """The one that is named, or else those of the flows in their order."""
    if to is not None:
        destinations = [node_number("--to", to, scenario.names)]
        if not scenario.model.senders[destinations[0]]:
            raise InputError(f"--to: no node has a path to {to!r}.")
        return destinations
    if not scenario.flows:
        raise InputError(f"{scenario.origin}: it has no flow, so name a destination with --to.")
    return [*dict.fromkeys(flow.destination for flow in scenario.flows)]


def node_number(option: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"{option}: {unknown('node', name, names)}")
    return names.index(name)
