"""What a live run came to. Fields are those of its JSON, with `from_` for "from"."""

from dataclasses import dataclass
from typing import Literal

from ..emulation.plan import Plan
from ..results import FORMAT, Delay, Pacing, Packets
from .tally import Tally


@dataclass(frozen=True)
class LiveFlow:
    from_: str
    to: str
    kind: Literal["ip", "scenario"]
    packets: Packets
    delay: Delay | None
    delivered_bytes: int


@dataclass(frozen=True)
class Refused:
    """IP packets that never became packets of the mesh."""

    no_path: int
    too_fast: int

    @classmethod
    def of(cls, tally: Tally) -> "Refused":
        counts = tally.refusals.values()
        return cls(sum(first for first, _ in counts), sum(second for _, second in counts))


@dataclass(frozen=True, kw_only=True)
class LiveSummary:
    format: int = FORMAT
    mesh: str
    policy: str
    seed: int
    slots: int
    buffer: int | None
    packets: Packets
    refused: Refused
    delay: Delay | None
    digest: str
    pacing: Pacing
    flows: tuple[LiveFlow, ...]


def summarise(mesh: str, plan: Plan, tally: Tally, pacing: Pacing) -> LiveSummary:
    flows = (
        LiveFlow(
            plan.names[ends.source],
            plan.names[ends.destination],
            "ip" if ends.is_ip else "scenario",
            counts.packets(),
            counts.delay(),
            counts.delivered_bytes,
        )
        for ends, counts in sorted(tally.flows.items())
    )
    return LiveSummary(
        mesh=mesh,
        policy=plan.policy.name,
        seed=plan.seed,
        slots=tally.slots,
        buffer=plan.buffer,
        packets=tally.all.packets(),
        refused=Refused.of(tally),
        delay=tally.all.delay(),
        digest=tally.digest,
        pacing=pacing,
        flows=tuple(flows),
    )
