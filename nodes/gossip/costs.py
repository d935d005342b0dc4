"""Gossip that carries costs: the distance vector of `d-orcd`."""

from collections.abc import Sequence
from functools import cache
from math import inf
from struct import Struct

from ..drain import own_cost
from ..policies.orcd import IDLE_WORK
from ..queues import Queues
from ..routes import Routes
from .base import Gossip


@cache
def _costs_layout(count: int) -> Struct:
    return Struct(f"<{count}d")


class DistanceVector(Gossip):
    """A beacon holds the sender's own costs: 8 bytes for each destination."""

    def __init__(self, node: int, size: int, queues: Queues) -> None:
        super().__init__(node, size, queues)
        self._routes: Sequence[Routes] = ()
        self._heard: list[dict[int, float]] = []
        self._relays: list[list[tuple[int, float, float]]] = []
        self._layout = Struct("")

    def follow(self, routes: Sequence[Routes]) -> None:
        self._routes = routes
        self._layout = _costs_layout(len(routes))
        self._heard += [{} for _ in routes[len(self._heard) :]]
        # That a neighbour had no path says nothing about it under other links.
        self._heard = [{n: cost for n, cost in h.items() if cost < inf} for h in self._heard]
        self._relays = [
            [
                (relay, p, way.transmissions[relay])
                for relay, p in way.model.broadcasts[self._node].links
                if relay in way.connected
            ]
            for way in routes
        ]

    def beacon(self, slot: int) -> bytes:
        return self._layout.pack(*map(self._own_cost, range(len(self._routes))))

    def hear(self, senders: Sequence[int], beacons: bytes) -> None:
        count = len(self._heard)
        costs = _costs_layout(count * len(senders)).unpack(beacons)
        for queue, heard in enumerate(self._heard):
            heard.update(zip(senders, costs[queue::count]))

    def advertised_costs(self, queue: int, nodes: Sequence[int]) -> Sequence[float]:
        heard, assumed = self._heard[queue], self._routes[queue].transmissions
        costs = [
            self._own_cost(queue) if node == self._node else heard.get(node, inf) for node in nodes
        ]
        return [cost if cost < inf else assumed[node] for node, cost in zip(nodes, costs)]

    def _own_cost(self, queue: int) -> float:
        routes = self._routes[queue]
        if routes.destination == self._node:
            return 0.0
        heard = self._heard[queue].get
        return own_cost(
            IDLE_WORK + self._queues.total,
            [(heard(relay, assumed), relay, p) for relay, p, assumed in self._relays[queue]],
            routes.model.broadcasts[self._node].table,
        )
