"""Plays runs on the hosts that have joined a lobby. Every socket backend comes down to this."""

import os
import socket
from collections.abc import Callable, Mapping, Sequence

import trio

from ...nodes.errors import RunError
from ...nodes.wire.control import NONCE_SIZE
from ...nodes.wire.exchange import Requester
from ...nodes.wire.frames import MTU, frame_key
from ..emulation.channel import Channel
from ..emulation.plan import Plan
from ..results import RunResult, Transport
from ..trace import open_trace
from .hub import Hub, SilenceError
from .lobby import Host, Lobby
from .options import BackendOptions, Progress
from .stopwatch import Stopwatch


class Mesh:
    def __init__(
        self,
        options: BackendOptions,
        lobby: Lobby,
        open_udp: Callable[[], socket.socket],
        mtu: int = MTU,
    ) -> None:
        self._options = options
        self._lobby = lobby
        self._open_udp = open_udp
        self._mtu = mtu

    async def play(self, plan: Plan, progress: Progress = lambda slots: None) -> RunResult:
        """Start fresh node processes, play one run, and end them."""
        placement = self._place(plan)
        nonce = os.urandom(NONCE_SIZE)
        requester = Requester(frame_key(self._lobby.secret, nonce), plan.model.size, self._mtu)
        rejected_before = self._lobby.rejected
        with self._open_udp() as udp, open_trace(plan) as trace:
            channel = Channel(plan, trace)
            start = {
                "type": "start",
                "nonce": nonce,
                "port": udp.getsockname()[1],
                "mtu": self._mtu,
                "setup": plan.setup(),
            }
            for host, nodes in placement.items():
                await host.send(start | {"nodes": nodes})
            hub = Hub(udp, requester, self._options.timeout)
            try:
                await hub.gather_hellos()
                stopwatch = Stopwatch(progress)
                replies = None
                while (requests := channel.advance(replies)) is not None:
                    replies = await hub.exchange(requests)
                    stopwatch.tick(channel.slot)
            except SilenceError as silence:
                raise RunError(self._explain(silence.nodes, channel, placement)) from None
            seconds = stopwatch.seconds()
        await self._stop(list(placement))
        rejected = requester.rejected + self._lobby.rejected - rejected_before
        transport = Transport(hub.resent, requester.repeated, rejected)
        return channel.recorder.result(self._options.backend, seconds, transport)

    def _place(self, plan: Plan) -> dict[Host, list[int]]:
        """Fill the hosts in the order in which they joined."""
        placement, first = {}, 0
        for host in self._lobby.hosts:
            if nodes := list(range(first, min(first + host.count, plan.model.size))):
                placement[host] = nodes
            first += host.count
        return placement

    async def _stop(self, hosts: Sequence[Host]) -> None:
        for host in hosts:
            host.stopped = trio.Event()
            await host.send({"type": "stop"})
        for host in hosts:
            with trio.move_on_after(self._options.timeout) as wait:
                await host.stopped.wait()
            if wait.cancelled_caught:
                raise RunError(
                    f"{host.name} did not stop its nodes in {self._options.timeout:g} s."
                )

    def _explain(
        self, silent: Sequence[int], channel: Channel, placement: Mapping[Host, Sequence[int]]
    ) -> str:
        host = next(host for host, nodes in placement.items() if silent[0] in nodes)
        others = f" and {len(silent) - 1} more" if len(silent) > 1 else ""
        return (
            f"node {channel.plan.names[silent[0]]!r} on {host.name}{others} did not answer for "
            f"{self._options.timeout:g} s in slot {channel.slot}. To wait longer, raise --timeout."
        )
