"""How a node learns about the others: the beacon it sends, and what it makes of theirs."""

from ..messages import GossipMode
from ..policies.base import BeaconKind
from .backlogs import FloodedBacklogs, NeighbourBacklogs, TrueBacklogs
from .base import Gossip
from .costs import DistanceVector


def gossip_for(beacon: BeaconKind, mode: GossipMode) -> type[Gossip]:
    if beacon == "none":
        return Gossip
    if mode == "exact":
        return TrueBacklogs
    return {"backlog": NeighbourBacklogs, "table": FloodedBacklogs, "cost": DistanceVector}[beacon]
