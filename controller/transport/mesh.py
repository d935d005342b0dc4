"""Plays runs on the hosts that have joined. Every socket backend comes down to this.

For each run it places the nodes on the hosts, which changes no result. It then starts them, carries
the channel's rounds, and stops them.
"""

import logging
import socket
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import trio

from ...nodes.errors import RunError
from ...nodes.wire.control import Message
from ...nodes.wire.datagrams import MTU, Requester
from ..emulation.channel import Channel
from ..files.plain_text import counted, listed
from ..model.plan import Plan
from ..statistics.results import RunResult, Transport
from ..statistics.run_result import build_result
from .hub import Hub, SilenceError
from .joining import Host, JoinServer
from .options import BackendOptions, Notify, Progress
from .pacing import Pacer, Stopwatch
from .packet_trace import open_recorder
from .ports import borrow

log = logging.getLogger(__name__)

Placement = dict[Host, list[int]]

_LONGER = "To wait longer, raise --timeout."


def spread(size: int, placed: Mapping[int, str], hosts: Sequence[Host]) -> Placement:
    """Placed nodes go to the host of that name. Each other goes to the host that has fewest."""
    taken: Placement = {host: [] for host in hosts}
    for node in sorted(range(size), key=lambda node: node not in placed):
        fitting = (
            host
            for host, nodes in taken.items()
            if len(nodes) < host.count and placed.get(node, host.name) == host.name
        )
        taken[min(fitting, key=lambda host: len(taken[host]))].append(node)
    return {host: sorted(nodes) for host, nodes in taken.items() if nodes}


def lacking(size: int, placed: Mapping[int, str], hosts: Sequence[Host]) -> str | None:
    """What must still join before the nodes can be spread, if anything must."""
    if (machines := max((host.machines for host in hosts), default=0) - len(hosts)) > 0:
        return counted(machines, "more machine")
    for name, wanted in Counter(placed.values()).items():
        if (short := wanted - sum(host.count for host in hosts if host.name == name)) > 0:
            return f"a machine named {name!r} to take {counted(short, 'node')}"
    if (short := size - sum(host.count for host in hosts)) > 0:
        return f"machines to take {counted(short, 'node')}"
    return None


def unused_offers(placement: Placement, hosts: Sequence[Host]) -> Iterator[str]:
    """Warnings on each --host or --machines that does not have the effect that it seems to."""
    if spare := [host.name for host in hosts if host not in placement]:
        yield f"no node is left for {listed(spare)}, so the run is not on every machine."
    if len(told := sorted({host.machines for host in hosts} - {1})) > 1:
        numbers = listed([*map(str, told)])
        yield f"--machines: the joiners give {numbers}, and only the largest counts."


def describe(placement: Placement) -> str:
    shares = (f"{counted(len(nodes), 'node')} on {host.name}" for host, nodes in placement.items())
    return f"Running {', '.join(shares)}."


class Mesh:
    def __init__(
        self,
        options: BackendOptions,
        server: JoinServer,
        open_udp: Callable[[], socket.socket],
        mtu: int = MTU,
    ) -> None:
        self._options = options
        self._server = server
        self._open_udp = open_udp
        self._mtu = mtu

    async def play(self, plan: Plan, progress: Progress = lambda slots: None) -> RunResult:
        """Start fresh node processes, play one run, and end them."""
        pacer = None if self._options.slot_ms is None else Pacer(self._options.slot_ms)
        with open_recorder(plan) as recorder:
            channel = Channel(plan, recorder)
            seconds, transport = await self.carry(channel, progress, pacer)
        backend = self._options.backend
        result = build_result(plan, recorder.counts, recorder.digest, backend, seconds, transport)
        return replace(result, pacing=pacer.pacing()) if pacer else result

    async def carry(
        self, channel: Channel, progress: Progress, pacer: Pacer | None
    ) -> tuple[float, Transport]:
        """Carry a channel's rounds to its last slot. Gives the seconds that the slots took."""
        plan = channel.plan
        placement = await self._prepare(plan)
        rejected_before = self._server.rejected
        with self._open_udp() as udp:
            port = udp.getsockname()[1]
            start = {
                "type": "start",
                "port": port,
                "mtu": self._mtu,
                "keep_alive": any(host.address for host in placement),
                "setup": plan.setup().packable(),
                "destinations": sorted({flow.destination for flow in plan.flows}),
            }
            log.info(
                "Starting %s. %s The channel is on UDP port %d.", plan, describe(placement), port
            )
            requester = Requester(await self._start(placement, start), self._mtu)
            hub = Hub(udp, requester, self._options.timeout, plan.names)
            replies = None
            try:
                await hub.gather_hellos()
                log.info("All %d nodes have answered.", plan.model.size)
                stopwatch = Stopwatch(progress)
                while (requests := channel.advance(replies)) is not None:
                    if pacer:
                        await pacer.reach(channel.slot)
                    replies = await hub.exchange(requests)
                    stopwatch.tick(channel.slot)
                if pacer:
                    await pacer.reach(channel.slot)
            except SilenceError as silence:
                await self._check_path()
                why = self._explain(silence.nodes, channel, placement, port, replies is None)
                raise RunError(why) from None
            seconds = stopwatch.seconds()
        log.info("Stopping the nodes after %d slots and %d repeats.", channel.slot, hub.resent)
        await self._stop(list(placement))
        rejected = requester.rejected + self._server.rejected - rejected_before
        return seconds, Transport(hub.resent, requester.repeated, rejected)

    async def _prepare(self, plan: Plan) -> Placement:
        """Get the hosts ready for a run, and say which nodes each takes."""
        return spread(plan.model.size, {}, self._server.hosts)

    async def _check_path(self) -> None:
        """Nodes are silent. Raise a RunError if the way to them is known to be blocked."""

    async def _start(self, placement: Placement, start: Message) -> dict[int, bytes]:
        """Gives the run's key for each node."""
        keys: dict[int, bytes] = {}
        for host, nodes in placement.items():
            with trio.move_on_after(self._options.timeout) as wait:
                keys |= dict.fromkeys(nodes, await host.start(start | {"nodes": nodes}))
            if wait.cancelled_caught:
                raise RunError(self._late(host, "start"))
        return keys

    async def _stop(self, hosts: Sequence[Host]) -> None:
        for host in hosts:
            host.stopped = trio.Event()
            await host.send({"type": "stop"})
        with trio.move_on_after(self._options.timeout):
            for host in hosts:
                await host.stopped.wait()
        for host in hosts:
            if not host.stopped.is_set():
                raise RunError(self._late(host, "stop"))

    def _late(self, host: Host, verb: str) -> str:
        return f"{host.name} did not {verb} its nodes in {self._options.timeout:g} s. {_LONGER}"

    def _explain(
        self,
        silent: Sequence[int],
        channel: Channel,
        placement: Placement,
        port: int,
        is_first_round: bool,
    ) -> str:
        host = next(host for host, nodes in placement.items() if silent[0] in nodes)
        if not host.started:
            return self._late(host, "start")
        # One that was cut off has been found out by now, by its TCP connection.
        between = f"between {host.address} and port {port} of this machine"
        if is_first_round and host.address:
            return (
                f"{host.name} joined over TCP, but its nodes did not answer over UDP in "
                f"{self._options.timeout:g} s. Let UDP pass both ways {between}. "
                "--listen chooses the port."
            )
        others = f" and {len(silent) - 1} more" if len(silent) > 1 else ""
        advice = (
            f"TCP still passes, so check that UDP does, {between}. If the node is only slow, "
            "raise --timeout."
        )
        return (
            f"node {channel.plan.names[silent[0]]!r} on {host.name}{others} did not answer for "
            f"{self._options.timeout:g} s in slot {channel.slot}. "
            f"{advice if host.address else _LONGER}"
        )


class MeshOfMachines(Mesh, ABC):
    """The first run settles which machine takes which node. Spare machines are sent away."""

    def __init__(
        self,
        options: BackendOptions,
        server: JoinServer,
        udp: socket.socket,
        notify: Notify,
        size: int,
    ) -> None:
        """`size` is that of the largest network. A smaller one has the first of its nodes."""
        super().__init__(options, server, partial(borrow, udp))
        self._notify = notify
        self._size = size
        self._placement: Placement = {}

    async def _prepare(self, plan: Plan) -> Placement:
        if not self._placement:
            self._placement = spread(self._size, await self._placed(plan), self._server.hosts)
            self._notify(describe(self._placement))
            for warning in unused_offers(self._placement, self._server.hosts):
                self._notify(f"warning: {warning}")
            await self._server.keep_only(self._placement)
        size = plan.model.size
        shares = {host: [n for n in nodes if n < size] for host, nodes in self._placement.items()}
        return {host: nodes for host, nodes in shares.items() if nodes}

    @abstractmethod
    async def _placed(self, plan: Plan) -> Mapping[int, str]:
        """The host of each placed node, once enough hosts have joined."""
