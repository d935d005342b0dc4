"""Which links may carry a packet in the same slot."""

from dataclasses import dataclass
from typing import Literal

DirectedLink = tuple[int, int]


@dataclass(frozen=True)
class Constraint:
    kind: Literal["crossbar", "node-exclusive", "listed"]
    """A node takes at most one packet; or takes part in at most one link; or see `sets`."""
    sets: tuple[tuple[DirectedLink, ...], ...] = ()
    """For "listed": the links that carry a packet must all lie in one of these."""
