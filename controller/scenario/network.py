"""Builds the link model from a scenario's `[network]`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import fsum
from pathlib import Path

from ...nodes.links import Broadcast, LinkModel
from ..emulation.reception import Log
from ..importers.link_table import read_link_table
from ..limits import MAX_NODES
from ..reading import read_text
from . import schema
from .validation import Place, PlacedError


class NetworkBuilder:
    """Numbers nodes in order of first appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._links: dict[int, dict[int, float]] = {}
        self._tables: dict[int, Broadcast] = {}
        self.logs: dict[int, Log] = {}

    def node(self, name: str, place: Place) -> int:
        if name not in self.numbers and len(self.numbers) == MAX_NODES:
            raise PlacedError(place, f"a network may have at most {MAX_NODES:,} nodes.")
        return self.numbers.setdefault(name, len(self.numbers))

    def link(self, sender: str, receiver: str, p: float, place: Place) -> None:
        if sender == receiver:
            raise PlacedError(place, f"node {sender!r} cannot have a link to itself.")
        own = self._links.setdefault(self.node(sender, place), {})
        if (earlier := own.setdefault(self.node(receiver, place), p)) != p:
            raise PlacedError(
                place, f"the link from {sender!r} to {receiver!r} is given as {earlier} and as {p}."
            )

    def table(self, sender: str, outcomes: list[schema.Outcome], place: Place) -> None:
        number = self.node(sender, place)
        if (total := fsum(outcome.p for outcome in outcomes)) > 1 + 1e-9:
            raise PlacedError(
                place, f"the probabilities sum to {total:.10g}, which is more than 1."
            )
        self._tables[number] = Broadcast.tabled(
            ([self.node(name, place) for name in outcome.heard_by if name != sender], outcome.p)
            for outcome in outcomes
        )

    def log(self, sender: str, heard: Sequence[Sequence[str]], place: Place) -> None:
        number = self.node(sender, place)
        self.logs[number] = log = tuple(
            tuple(sorted({self.node(name, place) for name in names} - {number})) for names in heard
        )
        self._tables[number] = Broadcast.tabled((s, n / len(log)) for s, n in Counter(log).items())

    def model(self) -> LinkModel:
        return LinkModel(
            self._tables.get(node, Broadcast.independent(self._links.get(node, {})))
            for node in range(len(self.numbers))
        )


def build_network(network: schema.Network, keys: Iterable[str], folder: Path) -> NetworkBuilder:
    """`keys` are those of the section in the order written, which gives the node order."""
    builder = NetworkBuilder()
    for key in keys:
        place: Place = ("network", key)
        if key == "nodes":
            for name in network.nodes:
                builder.node(name, place)
        elif key in ("links", "one_way"):
            for row, (sender, receiver, p) in enumerate(getattr(network, key)):
                builder.link(sender, receiver, p, (*place, row))
                if key == "links":
                    builder.link(receiver, sender, p, (*place, row))
        elif key == "file" and network.file is not None:
            path = folder / network.file
            for link in read_link_table(read_text(path), str(path)):
                builder.link(*link, place)
        elif key == "grid" and network.grid:
            for node in range(network.grid.rows * network.grid.columns):
                builder.node(str(node), place)
            for link in _grid_links(network.grid):
                builder.link(*link, place)
        elif key == "switch" and network.switch:
            inputs = [f"in{number + 1}" for number in range(network.switch.inputs)]
            outputs = [f"out{number + 1}" for number in range(network.switch.outputs)]
            for name in [*inputs, *outputs]:
                builder.node(name, place)
            for sender, receiver in product(inputs, outputs):
                builder.link(sender, receiver, 1.0, place)
        elif key == "broadcast":
            for sender, outcomes in network.broadcast.items():
                builder.table(sender, outcomes, (*place, sender))
        elif key == "receptions":
            for sender, log in network.receptions.items():
                builder.log(sender, [log.sets[entry] for entry in log.order], (*place, sender))
    if not builder.numbers:
        raise PlacedError(("network",), "it has no links.")
    return builder


def _grid_links(grid: schema.Grid) -> Iterator[tuple[str, str, float]]:
    for node in range(grid.rows * grid.columns):
        row, column = divmod(node, grid.columns)
        for other_row in range(max(row - 1, 0), min(row + 2, grid.rows)):
            for other_column in range(max(column - 1, 0), min(column + 2, grid.columns)):
                if (other := other_row * grid.columns + other_column) != node:
                    straight = other_row == row or other_column == column
                    yield str(node), str(other), grid.straight if straight else grid.diagonal
