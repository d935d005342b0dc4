"""Reads a scenario's `[placement]`: the machine on which a node runs."""

from collections.abc import Mapping, Sequence

from ...nodes.errors import unknown
from .validation import PlacedError


def build_placement(written: Mapping[str, Sequence[str]], names: Sequence[str]) -> dict[int, str]:
    """The host of each node that has one."""
    numbers = {name: number for number, name in enumerate(names)}
    hosts: dict[int, str] = {}
    for host, placed in written.items():
        for name in placed:
            if name not in numbers:
                raise PlacedError(("placement", host), unknown("node", name, names))
            if (other := hosts.setdefault(numbers[name], host)) != host:
                raise PlacedError(
                    ("placement", host), f"node {name!r} is also placed on {other!r}."
                )
    return hosts
