"""Policies that go by the links alone and ignore backlog."""

from collections.abc import Collection, Sequence

from ..errors import InputError, unknown
from .base import Key, Policy, View


class ShortestPath(Policy):
    """Follows the one path of least ETX."""

    beacon = "none"
    oldest_first = True

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        etx = view.etx
        return [(etx[node],) for node in nodes]

    def receivers(self, view: View) -> Collection[int]:
        return (view._routes.next_hop(view.node),)


class Exor(Policy):
    """Hands over to the hearer that is fewest transmissions away."""

    beacon = "none"
    oldest_first = True

    def __init__(self, metric: str = "transmissions") -> None:
        if metric not in (metrics := ("transmissions", "etx")):
            raise InputError(unknown("metric", str(metric), metrics))
        self._by_etx = metric == "etx"

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        distance = view.etx if self._by_etx else view.transmissions
        return [(distance[node],) for node in nodes]
