"""The radio as it really is in each slot, and what nodes are told about it."""

from collections.abc import Sequence

from ...nodes.messages import Beacons, Notice
from .beacons import BeaconRelay
from .plan import Plan
from .reception import reception_of


class Air:
    def __init__(self, plan: Plan) -> None:
        self._relay = BeaconRelay(plan.model, plan.seed, lossy=plan.gossip == "lossy")
        self._receptions = [
            reception_of(plan.seed, sender, broadcast)
            for sender, broadcast in enumerate(plan.model.broadcasts)
        ]

    def hearers(self, slot: int, senders: Sequence[int]) -> dict[int, Sequence[int]]:
        """Who hears each of the senders. Those that nobody hears are left out."""
        receptions = self._receptions
        return {sender: heard for sender in senders if (heard := receptions[sender].at(slot))}

    def relay(self, slot: int, beacons: Sequence[bytes]) -> list[Beacons | None]:
        """What each node hears of one slot's beacons."""
        return self._relay.relay(slot, beacons)

    def slot_ends(self, slot: int) -> Sequence[Notice]:
        """Move on to the next slot. Gives what every node is to be told before it."""
        return ()
