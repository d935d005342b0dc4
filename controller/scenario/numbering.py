"""Looks up the nodes that a scenario names."""

from collections.abc import Sequence

from ...nodes.errors import unknown
from .validation import Place, PlacedError


class Numbering:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.numbers = {name: number for number, name in enumerate(names)}

    def of(self, name: str, place: Place) -> int:
        if name not in self.numbers:
            raise PlacedError(place, unknown("node", name, self.names))
        return self.numbers[name]
