"""The paper's f-policy and path-connected f-policy."""

from collections.abc import Sequence
from fractions import Fraction

from ..errors import InputError
from .base import Key, Policy, View
from .names import brief
from .ranking import Weighting, geometric, line_by_backlog, line_by_reach, scaled_weights

MAX_K = 1e12


class FPolicy(Policy):
    """Groups nodes into classes by backlog, and goes by the class's weight."""

    family = "f-policy"
    line = staticmethod(line_by_backlog)

    def __init__(self, k: float | None = None, f: Weighting | None = None) -> None:
        if k is not None and f is not None:
            raise InputError("give k or a function f, not both.")
        self.k = 2 if k is None else k
        if not isinstance(self.k, int | float) or not 2 <= self.k <= MAX_K:
            raise InputError(f"k must be a number from 2 to {MAX_K:g}, not {brief(k)}.")
        self._exact_k = Fraction(str(self.k))
        self._f = f

    def weighting(self, size: int) -> Weighting:
        return self._f or geometric(self._exact_k, size)

    def weights(self, view: View, backlog: Sequence[int], nodes: Sequence[int]) -> list[float]:
        line = self.line(view._routes, backlog)
        return scaled_weights(line, backlog, self.weighting(len(backlog)), nodes)

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        transmissions = view.transmissions
        weights = self.weights(view, view.backlog, nodes)
        return [(weight, transmissions[node]) for node, weight in zip(nodes, weights)]


class PathConnectedFPolicy(FPolicy):
    """An f-policy in which every node has a path through its own class and lower ones."""

    family = "pc-f-policy"
    line = staticmethod(line_by_reach)
