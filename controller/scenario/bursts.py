"""Reads `bursts` in a scenario's `[network]`."""

from collections.abc import Sequence

from ...nodes.links import LinkModel
from ..emulation.reception import Bursts
from . import schema
from .validation import PlacedError


def build_bursts(network: schema.Network, names: Sequence[str], model: LinkModel) -> Bursts | None:
    if network.bursts is None:
        return None
    if model.tables:
        name = names[min(model.tables)]
        cause = f"bursts need independent links, and {name!r} has a broadcast table or a log."
        raise PlacedError(("network", "bursts"), f"{cause} For a log, use replay = true.")
    return Bursts(network.bursts.good, network.bursts.bad, network.bursts.depth)
