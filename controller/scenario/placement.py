"""Reads a scenario's `[placement]`: the machine on which a node runs."""

from collections.abc import Mapping, Sequence

from .numbering import Numbering
from .validation import PlacedError


def build_placement(written: Mapping[str, Sequence[str]], names: Sequence[str]) -> dict[int, str]:
    """The host of each node that has one."""
    numbering = Numbering(names)
    hosts: dict[int, str] = {}
    for host, placed in written.items():
        for name in placed:
            node = numbering.of(name, ("placement", host))
            if (other := hosts.setdefault(node, host)) != host:
                raise PlacedError(
                    ("placement", host), f"node {name!r} is also placed on {other!r}."
                )
    return hosts
