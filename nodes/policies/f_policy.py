"""The paper's f-policy and path-connected f-policy."""

from collections.abc import Sequence
from fractions import Fraction

from ..errors import InputError
from .base import Key, Policy, View
from .ranking import Weighting, geometric, line_by_backlog, line_by_reach, scaled_weights

MAX_K = 1e12


class FPolicy(Policy):
    """Groups nodes into classes by backlog, and goes by the class's weight."""

    line = staticmethod(line_by_backlog)

    def __init__(self, k: float = 2) -> None:
        if not isinstance(k, int | float) or not 2 <= k <= MAX_K:
            raise InputError(f"k must be a number from 2 to {MAX_K:g}, not {k!r}.")
        self._k = Fraction(str(k))

    def weighting(self, size: int) -> Weighting:
        return geometric(self._k, size)

    def weights(self, view: View, backlog: Sequence[int], nodes: Sequence[int]) -> list[float]:
        line = self.line(view._routes, backlog)
        return scaled_weights(line, backlog, self.weighting(len(backlog)), nodes)

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        transmissions = view.transmissions
        weights = self.weights(view, view.backlog, nodes)
        return [(weight, transmissions[node]) for node, weight in zip(nodes, weights)]


class PathConnectedFPolicy(FPolicy):
    """An f-policy in which every node has a path through its own class and lower ones."""

    line = staticmethod(line_by_reach)
