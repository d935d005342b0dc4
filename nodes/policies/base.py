"""The interface between a policy and its node. Our policies and plug-ins use the same one."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Literal, Protocol

from ..drain import drain
from ..links import Link
from ..routes import Routes

Key = tuple[float, ...]
"""A cost, then any number of tiebreaks. Packets move towards smaller keys."""

BeaconKind = Literal["none", "backlog", "table", "cost"]


class Knowledge(Protocol):
    """What a node believes about the others. Queues are numbered as in `Queues`."""

    def backlog(self, queue: int) -> Sequence[int]: ...

    def total_backlog(self) -> Sequence[int]: ...

    def advertised_costs(self, queue: int, nodes: Sequence[int]) -> Sequence[float] | None: ...


class View:
    """What one node knows about one destination in this slot. Nodes are numbered from 0."""

    __slots__ = ("_knowledge", "_queue", "_routes", "destination", "names", "node")

    def __init__(
        self, node: int, names: Sequence[str], routes: Routes, knowledge: Knowledge, queue: int
    ) -> None:
        self.node = node
        """The node that is deciding."""
        self.destination = routes.destination
        self.names = names
        """Every node's name."""
        self._routes = routes
        self._knowledge = knowledge
        self._queue = queue

    @property
    def backlog(self) -> Sequence[int]:
        """Every node's backlog for this destination, as last heard."""
        return self._knowledge.backlog(self._queue)

    @property
    def total_backlog(self) -> Sequence[int]:
        """Every node's backlog over all destinations, as last heard."""
        return self._knowledge.total_backlog()

    @property
    def etx(self) -> Sequence[float]:
        """Every node's sum of 1/p along its best path; infinite where there is none."""
        return self._routes.etx

    @property
    def transmissions(self) -> Sequence[float]:
        """Every node's expected number of opportunistic transmissions: `drain` of 1."""
        return self._routes.transmissions

    def links(self, node: int) -> Sequence[Link]:
        """The nodes that can hear `node`, each with the chance that it does."""
        return self._routes.model.broadcasts[node].links

    def drain(self, work: Sequence[float], nodes: Sequence[int]) -> list[float]:
        """The draining cost of each of `nodes`, given every node's work."""
        costs = drain(self._routes.model, self.destination, work, nodes)
        return [costs[node] for node in nodes]


class Policy(ABC):
    """Ranks nodes for a destination. Each node has an instance of its own.

    The options in a name such as `name:key=value` are the constructor's keywords.
    """

    beacon: BeaconKind = "table"
    """What nodes gossip: every backlog they know ("table"), their own ("backlog"), or "none"."""

    oldest_first: bool = False
    """Serve the queue with the oldest packet that can move, not the one of largest gain."""

    _overriding: int = 0
    """How many leading parts of the key outrank `receivers` and `oldest_first`."""

    @abstractmethod
    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        """The key of each of `nodes`, in their order. All have a path to the destination."""

    def receivers(self, view: View) -> Collection[int] | None:
        """The only nodes that may take this node's packet, or None for any."""
        return None
