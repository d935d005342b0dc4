"""A plan: all that decides the result of one run, as plain values that can be pickled."""

from dataclasses import dataclass

from ...nodes.links import LinkModel
from ...nodes.messages import Discipline, GossipMode, Setup
from .traffic import Flow


@dataclass(frozen=True)
class Plan:
    names: tuple[str, ...]
    model: LinkModel
    flows: tuple[Flow, ...]
    """At the rates of this run."""
    load: float
    """The rates as a fraction of capacity."""
    policy: str
    seed: int
    slots: int
    warmup: int
    gossip: GossipMode = "reliable"
    period: int = 1
    buffer: int | None = None
    discipline: Discipline = "fifo"

    def setup(self) -> Setup:
        """The part that nodes are told."""
        return Setup(
            self.names,
            self.model.broadcasts,
            self.policy,
            self.seed,
            self.gossip,
            self.period,
            self.buffer,
            self.discipline,
        )
