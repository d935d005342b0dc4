"""Reads `constraint` in a scenario's `[network]`."""

from collections.abc import Sequence

from ...nodes.errors import unknown
from ...nodes.links import LinkModel
from ..emulation.constraint import Constraint, DirectedLink
from . import schema
from .numbering import Numbering
from .validation import Place, PlacedError, shown

_PLACE: Place = ("network", "constraint")
_FORM = 'an activation set is a list of links, each written ["sender", "receiver"].'


def build_constraint(
    network: schema.Network, names: Sequence[str], model: LinkModel
) -> Constraint | None:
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


def _link(link: object, numbering: Numbering, model: LinkModel, place: Place) -> DirectedLink:
    if not isinstance(link, list) or len(link) != 2:
        raise PlacedError(place, _FORM)
    names = [schema.integer_as_text(name) for name in link]
    if not all(isinstance(name, str) for name in names):
        raise PlacedError(place, _FORM)
    sender, receiver = (numbering.of(name, place) for name in names)
    if receiver not in dict(model.broadcasts[sender].links):
        raise PlacedError(place, f"there is no link from {names[0]!r} to {names[1]!r}.")
    return sender, receiver
