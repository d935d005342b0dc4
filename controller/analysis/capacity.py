"""Capacity: the largest multiple of the flows' rates that any policy could carry (Fact 1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ...nodes.errors import InputError
from ...nodes.links import LinkModel
from ...nodes.routes import routes_to
from ..emulation.constraint import Constraint, DirectedLink
from ..emulation.traffic import Flow
from ..results import as_json
from .broadcasts import Broadcasts
from .program import LinearProgram
from .schedules import Schedules

# An estimate is good to a percent or so; rounds that move it less than this add nothing.
_ESTIMATE_SETTLED = 0.999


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

    # Simplex leaves most links unused, so few sets need limiting; but it crawls over many states.
    program = LinearProgram("highs-ipm" if constraint else "highs-ds")
    scale = program.variable(gain=1.0)
    carried = _conserve_packets(program, scale, model, flows, unit)
    limits = (
        Schedules(program, model, constraint, carried, unit)
        if constraint
        else Broadcasts(program, model, carried, unit)
    )
    before, solution = inf, program.maximise()
    while (limits.exact or solution[scale] < before * _ESTIMATE_SETTLED) and limits.tighten(
        solution
    ):
        before, solution = solution[scale], program.maximise()
    if solution[scale] < 1e-9:
        raise InputError("network.constraint: its activation sets leave a flow with no path.")
    # Rates come from this figure, so the solver's last digits must not reach a digest.
    digits = 7 if limits.exact else 3
    return Capacity(float(f"{solution[scale] * alone:.{digits}g}"), limits.exact)


def _conserve_packets(
    program: LinearProgram, scale: int, model: LinkModel, flows: Sequence[Flow], unit: float
) -> dict[DirectedLink, int]:
    """Route each destination's packets. Gives the variable of the total on each link of use."""
    busiest = max(flow.rate for flow in flows)
    parts: dict[DirectedLink, list[int]] = {}
    chances: dict[DirectedLink, float] = {}
    for destination in dict.fromkeys(flow.destination for flow in flows):
        connected = routes_to(model, destination).connected
        balances: dict[int, list[tuple[int, float]]] = {node: [] for node in sorted(connected)}
        for flow in flows:
            if flow.destination == destination:
                balances[flow.source].append((scale, flow.rate / busiest))
        for sender in balances:
            for receiver, p in model.broadcasts[sender].links:
                if sender != destination and receiver in connected:
                    part = program.variable(most=p / unit)
                    parts.setdefault((sender, receiver), []).append(part)
                    chances[sender, receiver] = p
                    balances[sender].append((part, -1.0))
                    balances[receiver].append((part, 1.0))
        del balances[destination]
        for terms in balances.values():
            program.equal(terms, 0.0)
    carried = {}
    for link, own in parts.items():
        carried[link] = own[0] if len(own) == 1 else program.variable(most=chances[link] / unit)
        if len(own) > 1:
            program.equal([(carried[link], -1.0), *((part, 1.0) for part in own)], 0.0)
    return carried
