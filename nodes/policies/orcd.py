"""Policies that go by the congestion all the way to the destination."""

from collections.abc import Sequence

from .base import Key, Policy, View

IDLE_WORK = 1.0
"""In `d-orcd`. Without it, empty nodes vouch for each other's cost of zero."""


class Orcd(Policy):
    """Goes by the time to drain the queues on the way."""

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        transmissions = view.transmissions
        costs = view.drain(view.backlog, nodes)
        return [(cost, transmissions[node]) for node, cost in zip(nodes, costs)]


class DistanceVectorOrcd(Policy):
    """Our ORCD for distance-vector gossip: a node's work is 1 + its backlog."""

    beacon = "cost"

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        transmissions = view.transmissions
        costs = view._knowledge.advertised_costs(view._queue, nodes)
        if costs is None:
            costs = view.drain([IDLE_WORK + backlog for backlog in view.total_backlog], nodes)
        return [(cost, transmissions[node]) for node, cost in zip(nodes, costs)]
