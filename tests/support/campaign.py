"""The fault campaign. One seed fixes a scenario, a policy and what the hosts' network does to it.

A trial plays on real sockets and processes, or on a network in memory that carries the same
datagrams between the same ends. Either way it must give the result of the `memory` backend.
"""

import random
import socket
import threading
import time
from collections import deque
from contextlib import contextmanager, suppress
from functools import partial

import psutil
import trio
import trio.testing

from slotmesh.controller.backends import memory
from slotmesh.controller.emulation.channel import Channel
from slotmesh.controller.emulation.observers import Recorder
from slotmesh.controller.statistics.results import Transport
from slotmesh.controller.statistics.run_result import build_result
from slotmesh.controller.transport.hub import Hub
from slotmesh.nodes.hosting.daemon import answer_or_explain
from slotmesh.nodes.messages import Setup
from slotmesh.nodes.node import Node
from slotmesh.nodes.topology.links import LinkModel
from slotmesh.nodes.wire.datagrams import Requester, Responder
from slotmesh.nodes.wire.packing import pack, unpack
from support.faults import FaultySocket, play_on_udp
from support.random_scenarios import random_plan

KEY = bytes(32)


def trial(seed, real):
    rng = random.Random(f"faults {seed}")
    plan = random_plan(seed, slots=30 if real else 60)
    faults = {
        "loss": rng.uniform(0, 0.3),
        "repeat": rng.uniform(0, 0.2),
        "reorder": rng.uniform(0, 0.2),
    }
    if seed % 4 == 0:
        faults["loss"] = 0.3
    result = (_on_real_sockets if real else _in_memory)(plan, rng, faults | {"seed": seed})
    expected = memory.play(plan)
    assert result.digest == expected.digest
    assert (result.packets, result.flows) == (expected.packets, expected.flows)
    assert (result.gossip, result.detail) == (expected.gossip, expected.detail)
    assert (result.learning, result.air) == (expected.learning, expected.air)


class _NodesBehindASocket:
    """Stands where the channel's socket would. Now and then a node stalls, and later catches up."""

    def __init__(self, responders, rng):
        self._responders = responders
        self._rng = rng
        self._stalled = {}
        self._inbox = deque()
        self._bell, self._ringer = socket.socketpair()
        for node, responder in enumerate(responders):
            self._reply(node, responder.last_reply)

    def fileno(self):
        return self._bell.fileno()

    def close(self):
        self._bell.close()
        self._ringer.close()

    def sendto(self, datagram, node):
        waiting = self._stalled.setdefault(node, [])
        waiting.append(datagram)
        if self._rng.random() >= (0.7 if len(waiting) > 1 else 0.02):
            for late in self._stalled.pop(node):
                self._reply(node, self._responders[node].receive(late))

    def _reply(self, node, datagrams):
        if datagrams and not self._inbox:
            self._ringer.send(b"!")
        self._inbox += [(datagram, node) for datagram in datagrams]

    def recvfrom(self, size):
        if not self._inbox:
            raise BlockingIOError
        if len(self._inbox) == 1:
            self._bell.recv(1)
        return self._inbox.popleft()


def _in_memory(plan, rng, faults):
    mtu, size = rng.choice([160, 1280]), plan.model.size
    setup = Setup.read(unpack(pack(plan.setup().packable())))
    nodes = [Node(number, setup, LinkModel(setup.broadcasts)) for number in range(size)]
    responders = [
        Responder(KEY, number, partial(answer_or_explain, node), mtu)
        for number, node in enumerate(nodes)
    ]
    recorder = Recorder(plan)
    channel, network = Channel(plan, recorder), _NodesBehindASocket(responders, rng)

    async def play():
        requester = Requester(dict.fromkeys(range(size), KEY), mtu)
        hub = Hub(network, requester, timeout=60, names=plan.names)
        await hub.gather_hellos()
        hub._udp, replies = FaultySocket(network, **faults), None
        while (requests := channel.advance(replies)) is not None:
            replies = await hub.exchange(requests)

    try:
        trio.run(play, clock=trio.testing.MockClock(autojump_threshold=0))
    finally:
        network.close()
    return build_result(plan, recorder.counts, recorder.digest, "simulated", 1, Transport())


def _on_real_sockets(plan, rng, faults):
    before = set(psutil.Process().children(recursive=True))
    with _pausing_processes(rng, spare=before) as seen:
        (result,) = play_on_udp([plan], partial(_Stalling, **faults))
    assert seen, "no process was paused"
    assert set(psutil.Process().children(recursive=True)) <= before
    assert [process for process in seen if process.is_running()] == []
    return result


class _Stalling(FaultySocket):
    """Also holds up the whole channel process now and then."""

    def sendto(self, datagram, address):
        if self._rng.random() < 0.004:
            time.sleep(0.05)
        super().sendto(datagram, address)


@contextmanager
def _pausing_processes(rng, spare):
    """Pauses this process's new descendants, one at a time. Gives all those that it saw."""
    rng, seen, done = random.Random(rng.random()), set(), threading.Event()

    def pause_some():
        while not done.wait(0.05):
            family = set(psutil.Process().children(recursive=True)) - spare
            seen.update(family)
            if family:
                victim = rng.choice(sorted(family, key=lambda process: process.pid))
                with suppress(psutil.NoSuchProcess):
                    victim.suspend()
                    time.sleep(rng.uniform(0, 0.06))
                    victim.resume()

    pauser = threading.Thread(target=pause_some)
    pauser.start()
    try:
        yield seen
    finally:
        done.set()
        pauser.join()
