"""Builds the link model from a scenario's `[network]`."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

from ..importers.formats import read_topology
from ..importers.options import ReadOptions
from . import generators, schema
from .builder import NetworkBuilder
from .numbering import Numbering
from .validation import Place, PlacedError

_GENERATORS = ("grid", "line", "ring", "geometric")


def build_network(network: schema.Network, keys: Iterable[str], folder: Path) -> NetworkBuilder:
    """`keys` are those of the section in the order written, which gives the node order."""
    builder = NetworkBuilder()
    for key in keys:
        if getattr(network, key):
            _add(builder, network, key, folder)
    if not builder.numbers:
        raise PlacedError(("network",), "it has no links.")
    numbering = Numbering(list(builder.numbers))
    for name, point in network.positions.items():
        builder.positions[numbering.of(name, ("network", "positions", name))] = point
    if network.replay and not builder.logs:
        raise PlacedError(("network", "replay"), "there is no reception log to replay.")
    if network.path_loss and not network.positions:
        raise PlacedError(("network", "path_loss"), "it needs [network.positions].")
    return builder


def _add(builder: NetworkBuilder, network: schema.Network, key: str, folder: Path) -> None:
    place: Place = ("network", key)
    if key == "nodes":
        for name in network.nodes:
            builder.node(name, place)
    elif key in ("links", "one_way"):
        for row, (sender, receiver, p) in enumerate(getattr(network, key)):
            builder.link(sender, receiver, p, (*place, row))
            if key == "links":
                builder.link(receiver, sender, p, (*place, row))
    elif key == "file" and network.file:
        options = ReadOptions(**network.file.model_dump(exclude={"path"}))
        builder.take(read_topology(folder / network.file.path, options), place)
    elif key in _GENERATORS:
        points, links = getattr(generators, key)(getattr(network, key))
        for node, point in enumerate(points):
            builder.positions[builder.node(str(node), place)] = point
        for sender, receiver, p in links:
            builder.link(str(sender), str(receiver), p, place)
    elif key == "positions" and network.path_loss:
        names, place = list(network.positions), ("network", "path_loss")
        for name in names:
            builder.node(name, place)
        for one, other, p in generators.path_loss(network.path_loss, [*network.positions.values()]):
            builder.link(names[one], names[other], p, place)
    elif key == "switch" and network.switch:
        inputs = [f"in{number + 1}" for number in range(network.switch.inputs)]
        outputs = [f"out{number + 1}" for number in range(network.switch.outputs)]
        for name in [*inputs, *outputs]:
            builder.node(name, place)
        for sender, receiver in product(inputs, outputs):
            builder.link(sender, receiver, 1.0, place)
    elif key == "broadcast":
        for sender, outcomes in network.broadcast.items():
            builder.table(sender, [(o.heard_by, o.p) for o in outcomes], (*place, sender))
    elif key == "receptions":
        for sender, log in network.receptions.items():
            builder.log(sender, log.sets, log.order, (*place, sender))
