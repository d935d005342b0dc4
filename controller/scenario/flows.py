"""Turns a scenario's `[[flows]]` into one flow for each source."""

from collections.abc import Sequence

from ...nodes.errors import unknown
from ...nodes.links import LinkModel
from ...nodes.routes import routes_to
from ..emulation.traffic import Flow
from . import schema
from .validation import Place, PlacedError


def build_flows(
    written: Sequence[schema.Flow], names: Sequence[str], model: LinkModel
) -> tuple[Flow, ...]:
    numbers = {name: number for number, name in enumerate(names)}

    def number_of(name: str, place: Place) -> int:
        if name not in numbers:
            raise PlacedError(place, unknown("node", name, names))
        return numbers[name]

    flows = []
    for row, flow in enumerate(written):
        destination = number_of(flow.to, ("flows", row, "to"))
        connected = routes_to(model, destination).connected
        if flow.from_ == ["*"] and "*" not in numbers:
            sources = sorted(connected - {destination})
            if not sources:
                raise PlacedError(("flows", row), f"no node has a path to {flow.to!r}.")
        else:
            sources = [number_of(name, ("flows", row, "from")) for name in flow.from_]
        for source in sources:
            if source == destination:
                raise PlacedError(("flows", row), f"{flow.to!r} is both source and destination.")
            if source not in connected:
                cause = f"there is no path from {names[source]!r} to {flow.to!r}."
                raise PlacedError(("flows", row), cause)
            flows.append(Flow(source, destination, flow.rate))
    if not any(flow.rate for flow in flows):
        raise PlacedError(("flows",), "at least one rate must be above 0.")
    return tuple(flows)
