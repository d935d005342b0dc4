"""Capacity: the largest multiple of the flows' rates that any policy could carry (Fact 1)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import expm1, inf, log1p
from typing import Any

from ...nodes.links import Link, LinkModel, Outcome
from ...nodes.routes import routes_to
from ..emulation.constraint import Constraint
from ..emulation.traffic import Flow
from ..results import as_json
from .program import LinearProgram

_SLACK = 1e-8


@dataclass(frozen=True)
class Capacity:
    scale: float
    """The flows' rates times this lie on the edge of the stability region."""
    exact: bool = True
    """False where the figure is an estimate."""

    def to_json(self) -> dict[str, Any]:
        """What `slotmesh capacity --json` prints."""
        return as_json(self)


def find_capacity(
    model: LinkModel, flows: Sequence[Flow], constraint: Constraint | None = None
) -> Capacity:
    """Every flow must have a path, and at least one a rate above 0."""
    # The solver's tolerances are absolute, so count in units near the answer.
    busiest = max(flow.rate for flow in flows)
    alone = min(
        1 / (routes_to(model, flow.destination).transmissions[flow.source] * flow.rate)
        for flow in flows
        if flow.rate > 0
    )
    unit = alone * busiest

    program = LinearProgram()
    scale = program.variable(gain=1.0)
    carried = _conserve_packets(program, scale, model, [f.scaled(1 / busiest) for f in flows], unit)
    independent = {}
    for sender, broadcast in enumerate(model.broadcasts):
        if broadcast.table is not None:
            _share_outcomes(program, broadcast.table, carried[sender], unit)
        elif broadcast.links:
            independent[sender] = broadcast.links
            _limit_set(program, broadcast.links, carried[sender], unit)

    limited: set[tuple[int, frozenset[Link]]] = set()
    while True:
        solution = program.maximise()
        known = len(limited)
        for sender, links in independent.items():
            use = {receiver: solution[variable] for receiver, variable in carried[sender].items()}
            for crowded in _crowded_sets(links, use, unit):
                if (sender, frozenset(crowded)) not in limited:
                    limited.add((sender, frozenset(crowded)))
                    _limit_set(program, crowded, carried[sender], unit)
        if len(limited) == known:
            # Rates come from this figure, so the solver's last digits must not reach a digest.
            return Capacity(float(f"{solution[scale] * alone:.7g}"))


def _conserve_packets(
    program: LinearProgram, scale: int, model: LinkModel, flows: Sequence[Flow], unit: float
) -> list[dict[int, int]]:
    """Route each destination's packets. Gives the variable of each link's total, by its ends."""
    carried = [{r: program.variable(most=p / unit) for r, p in b.links} for b in model.broadcasts]
    parts = {total: [(total, -1.0)] for own in carried for total in own.values()}
    for destination in dict.fromkeys(flow.destination for flow in flows):
        connected = routes_to(model, destination).connected
        balances: dict[int, list[tuple[int, float]]] = {node: [] for node in sorted(connected)}
        for flow in flows:
            if flow.destination == destination:
                balances[flow.source].append((scale, flow.rate))
        for sender in balances:
            for receiver, total in carried[sender].items():
                if sender != destination and receiver in connected:
                    part = program.variable()
                    parts[total].append((part, 1.0))
                    balances[sender].append((part, -1.0))
                    balances[receiver].append((part, 1.0))
        del balances[destination]
        for terms in balances.values():
            program.equal(terms, 0.0)
    for terms in parts.values():
        program.equal(terms, 0.0)
    return carried


def _share_outcomes(
    program: LinearProgram, table: Sequence[Outcome], carried: dict[int, int], unit: float
) -> None:
    """Each set that can hear shares its chance among its members."""
    received = {receiver: [(total, 1.0)] for receiver, total in carried.items()}
    for members, p in table:
        shares = [program.variable() for _ in members]
        program.at_most([(share, 1.0) for share in shares], p / unit)
        for member, share in zip(members, shares):
            received[member].append((share, -1.0))
    for terms in received.values():
        program.at_most(terms, 0.0)


def _limit_set(
    program: LinearProgram, links: Sequence[Link], carried: dict[int, int], unit: float
) -> None:
    """The flow into a set of neighbours is at most the chance that one of them hears."""
    chance = -expm1(-sum(_hazard(p) for _, p in links))
    program.at_most([(carried[receiver], 1.0) for receiver, _ in links], chance / unit)


def _crowded_sets(
    links: Sequence[Link], use: dict[int, float], unit: float
) -> Iterator[Sequence[Link]]:
    """Sets that get more than they hear. The worst is always a prefix in this order."""
    order = sorted(links, key=lambda link: use[link[0]] / _hazard(link[1]), reverse=True)
    total = hazard = 0.0
    for length, (receiver, p) in enumerate(order, 1):
        total += use[receiver]
        hazard += _hazard(p)
        if total > -expm1(-hazard) / unit + _SLACK:
            yield order[:length]


def _hazard(p: float) -> float:
    return -log1p(-p) if p < 1 else inf
