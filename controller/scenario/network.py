"""Reads a scenario's `[network]`: its links, and its bursts and constraint.

Nodes, links and tables from all of its keys are gathered into one link model.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from itertools import product
from math import fsum
from typing import Any

from ...nodes.errors import unknown
from ...nodes.topology.links import Broadcast, LinkModel
from ..files.limits import MAX_LINKS, MAX_NODES, MAX_RECORDED
from ..importers.cells import as_imported
from ..importers.options import ReadOptions
from ..importers.topology import Topology
from ..model.movement import Mobility, links_at, positions_at
from ..model.plan import Bursts, Constraint, DirectedLink, Log
from ..model.propagation import Disc, PathLoss, Propagation
from . import generators, schema
from .inputs import Inputs
from .schema import File
from .slips import texts_in
from .validation import Numbering, Place, PlacedError, shown

_GENERATORS = ("grid", "line", "ring", "geometric")

_PLACE: Place = ("network", "constraint")
_FORM = 'an activation set is a list of links, each written ["sender", "receiver"].'


class NetworkBuilder:
    """Numbers nodes in order of first appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.logs: dict[int, Log] = {}
        self.positions: dict[int, tuple[float, float]] = {}
        self.notes: tuple[str, ...] = ()
        self.idle_options: dict[str, str] = {}
        self.mobility: Mobility | None = None
        self._links: dict[int, dict[int, float]] = {}
        self._tables: dict[int, Broadcast] = {}
        self._size = self._logged = 0

    def node(self, name: str, place: Place) -> int:
        if name not in self.numbers and len(self.numbers) == MAX_NODES:
            raise PlacedError(place, f"a network may have at most {MAX_NODES:,} nodes.")
        return self.numbers.setdefault(name, len(self.numbers))

    def link(self, sender: str, receiver: str, p: float, place: Place) -> None:
        if sender == receiver:
            raise PlacedError(place, f"node {sender!r} cannot have a link to itself.")
        own = self._links.setdefault(self.node(sender, place), {})
        if (end := self.node(receiver, place)) not in own:
            self._grow(1, place)
        if (earlier := own.setdefault(end, p)) != p:
            raise PlacedError(
                place, f"the link from {sender!r} to {receiver!r} is given as {earlier} and as {p}."
            )

    def table(
        self, sender: str, outcomes: Sequence[tuple[Sequence[str], float]], place: Place
    ) -> None:
        number = self.node(sender, place)
        if number in self._tables:
            raise PlacedError(place, f"node {sender!r} already has a table or a log.")
        if (total := fsum(p for _, p in outcomes)) > 1 + 1e-9:
            cause = f"the probabilities sum to {total:.10g}, which is more than 1."
            raise PlacedError(place, cause)
        self._grow(sum(len(heard) for heard, _ in outcomes), place)
        self._tables[number] = Broadcast.tabled(
            ([self.node(name, place) for name in heard if name != sender], p)
            for heard, p in outcomes
        )

    def log(
        self, sender: str, sets: Sequence[Sequence[str]], order: Sequence[int], place: Place
    ) -> None:
        """`order` says which of the sets heard each broadcast."""
        number = self.node(sender, place)
        if max(order) >= len(sets):
            cause = f"order names set {max(order)}, but the {len(sets)} sets are numbered from 0."
            raise PlacedError(place, cause)
        self._logged += len(order)
        if self._logged > MAX_RECORDED:
            raise PlacedError(place, f"logs may hold at most {MAX_RECORDED:,} broadcasts in all.")
        members = [tuple(sorted({self.node(name, place) for name in s} - {number})) for s in sets]
        log = tuple(members[entry] for entry in order)
        # Sets of the same nodes count as one, however they were written.
        named = dict(zip(members, sets))
        counts: Counter[tuple[int, ...]] = Counter()
        for entry, count in Counter(order).items():
            counts[members[entry]] += count
        self.table(sender, [(named[s], n / len(log)) for s, n in counts.items()], place)
        self.logs[number] = log

    def take(self, topology: Topology, place: Place, only: Collection[str] | None = None) -> None:
        """Add an imported network, or `only` some of its islands."""
        kept = topology.nodes if only is None else only
        for name in _among(topology.nodes, kept):
            self.node(name, place)
        for sender, receiver, p in topology.links():
            if sender in kept:
                self.link(sender, receiver, p, place)
        for sender in _among(topology.logs, kept):
            entries: dict[tuple[str, ...], int] = {}
            log = (tuple(sorted(heard)) for heard in topology.logs[sender])
            order = [entries.setdefault(heard, len(entries)) for heard in log]
            self.log(sender, list(entries), order, place)
        for name in _among(topology.positions, kept):
            self.positions[self.numbers[name]] = topology.positions[name]
        self.notes += topology.notes
        self.idle_options |= topology.idle_options

    def move(self, names: Iterable[str], mobility: Mobility, place: Place) -> None:
        """Make it a moving network, with the links and positions of slot 0."""
        for name in names:
            self.node(name, place)
        self.mobility, self.positions = mobility, dict(enumerate(positions_at(mobility, 0)))
        for sender, broadcast in enumerate(links_at(mobility, 0).broadcasts):
            self._grow(len(broadcast.links), place)
            self._links[sender] = dict(broadcast.links)

    def model(self) -> LinkModel:
        return LinkModel(
            self._tables.get(node, Broadcast.independent(self._links.get(node, {})))
            for node in range(len(self.numbers))
        )

    def links_of(self, sender: int) -> Mapping[int, float]:
        """As they were given, even where a table takes their place."""
        return self._links.get(sender, {})

    def _grow(self, links: int, place: Place) -> None:
        self._size += links
        if self._size > MAX_LINKS:
            raise PlacedError(place, f"a network may have at most {MAX_LINKS:,} directed links.")


def _among(names: Iterable[str], kept: Collection[str]) -> list[str]:
    return [name for name in names if name in kept]


def build_network(
    network: schema.NetworkSection, raw: Mapping[str, Any], inputs: Inputs
) -> NetworkBuilder:
    """`raw` is the whole scenario as written. The order of its keys gives the node order."""
    builder = NetworkBuilder()
    if build_propagation(network) and not network.positions:
        place = "network", "disc" if network.disc else "path_loss"
        raise PlacedError(place, "it needs [network.positions] or [mobility].")
    for key in raw["network"]:
        if key == "file" and network.file:
            builder.take(_imported(network.file, raw, inputs), ("network", key))
        elif getattr(network, key):
            _add(builder, network, key)
    if not builder.numbers:
        raise PlacedError(("network",), "it has no links.")
    numbering = Numbering(list(builder.numbers))
    for name, point in network.positions.items():
        builder.positions[numbering.of(name, ("network", "positions", name))] = point
    if network.replay and not builder.logs:
        raise PlacedError(("network", "replay"), "there is no reception log to replay.")
    return builder


def build_propagation(network: schema.NetworkSection) -> Propagation | None:
    if network.disc and network.path_loss:
        raise PlacedError(("network", "disc"), "it cannot go with path_loss. Each sets the links.")
    if network.disc:
        return Disc(**dict(network.disc))
    return PathLoss(**dict(network.path_loss)) if network.path_loss else None


def _imported(file: File, raw: Mapping[str, Any], inputs: Inputs) -> Topology:
    """Where a name has several spellings, such as `1.0` and `1`, the scenario's own is kept."""
    from ..importers.formats import read_topology  # most scenarios need no importer

    path, options = inputs.path(file.path), ReadOptions(**file.model_dump(exclude={"path"}))
    as_read = inputs.once((path, options), lambda: read_topology(path, options, inputs.read))
    topology = copy(as_read)  # for `rename`
    written = dict.fromkeys(texts_in(raw))
    spellings = {as_imported(text, topology.nodes): text for text in written}
    topology.rename(
        {
            name: spellings[name]
            for name in topology.nodes
            if name in spellings and name not in written
        }
    )
    return topology


def _add(builder: NetworkBuilder, network: schema.NetworkSection, key: str) -> None:
    place: Place = ("network", key)
    if key == "nodes":
        for name in network.nodes:
            builder.node(name, place)
    elif key in ("links", "one_way"):
        for row, (sender, receiver, p) in enumerate(getattr(network, key)):
            builder.link(sender, receiver, p, (*place, row))
            if key == "links":
                builder.link(receiver, sender, p, (*place, row))
    elif key in _GENERATORS:
        points, links = getattr(generators, key)(getattr(network, key))
        for node, point in enumerate(points):
            builder.positions[builder.node(str(node), place)] = point
        for sender, receiver, p in links:
            builder.link(str(sender), str(receiver), p, place)
    elif key == "positions" and (propagation := build_propagation(network)):
        names, place = [*network.positions], ("network", "disc" if network.disc else "path_loss")
        for name in names:
            builder.node(name, place)
        for one, other, p in generators.by_distance(propagation, [*network.positions.values()]):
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


def build_bursts(
    network: schema.NetworkSection, names: Sequence[str], model: LinkModel
) -> Bursts | None:
    if network.bursts is None:
        return None
    if model.tables:
        name = names[min(model.tables)]
        cause = f"bursts need independent links, and {name!r} has a broadcast table or a log."
        raise PlacedError(("network", "bursts"), f"{cause} For a log, use replay = true.")
    return Bursts(network.bursts.good, network.bursts.bad, network.bursts.depth)


def build_constraint(
    network: schema.NetworkSection, names: Sequence[str], model: LinkModel | None
) -> Constraint | None:
    """`model` is None for a moving network, in which any pair may come to have a link."""
    written = network.constraint
    if network.switch and written not in (None, "crossbar"):
        raise PlacedError(_PLACE, 'a switch always has the constraint "crossbar".')
    if network.switch or written == "crossbar":
        return Constraint("crossbar")
    if written == "node-exclusive":
        return Constraint("node-exclusive")
    if written is None or written == "none":
        return None
    if not isinstance(written, list):
        kinds = ("none", "crossbar", "node-exclusive")
        name = written if isinstance(written, str) else shown(written)
        raise PlacedError(_PLACE, unknown("constraint", name, kinds))
    numbering = Numbering(names)
    sets = []
    for row, links in enumerate(written):
        if not isinstance(links, list) or not links:
            raise PlacedError((*_PLACE, row), _FORM)
        sets.append(
            tuple(sorted({_link(link, numbering, model, (*_PLACE, row)) for link in links}))
        )
    if not sets:
        raise PlacedError(_PLACE, "with no activation set, nothing could ever be sent.")
    return Constraint("listed", tuple(sets))


def _link(
    link: object, numbering: Numbering, model: LinkModel | None, place: Place
) -> DirectedLink:
    if not isinstance(link, list) or len(link) != 2:
        raise PlacedError(place, _FORM)
    names = [schema.integer_as_text(name) for name in link]
    if not all(isinstance(name, str) for name in names):
        raise PlacedError(place, _FORM)
    sender, receiver = (numbering.of(name, place) for name in names)
    if sender == receiver or (model and receiver not in dict(model.broadcasts[sender].links)):
        raise PlacedError(place, f"there is no link from {names[0]!r} to {names[1]!r}.")
    return sender, receiver
