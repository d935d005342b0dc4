"""Bytes that are not ours, sent to the ports of a run that the test itself has started."""

import random
import socket
import tracemalloc
from contextlib import ExitStack

import psutil
import pytest
import trio
import trio.testing

from slotmesh.controller.backends import memory
from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.transport.joining import JoinServer
from slotmesh.nodes.wire.control import ControlCodec
from slotmesh.nodes.wire.datagrams import Framer, Requester, Responder
from support.faults import FaultySocket, play_on_udp

ANOTHER_RUN = Framer({0: b"the key of another run"}, is_channel=False)

DATAGRAMS = {
    "garbage": lambda rng, heard: rng.randbytes(rng.randrange(2000)),
    "cut off": lambda rng, heard: heard[-1][: rng.randrange(len(heard[-1]))],
    "another run": lambda rng, heard: ANOTHER_RUN.split(0, len(heard) // 4, b"\xc0")[0],
    "replay": lambda rng, heard: rng.choice(heard),
}


class Overheard(FaultySocket):
    """After each datagram that reaches the channel, `stranger` is given all those heard so far."""

    def __init__(self, real, stranger):
        super().__init__(real, 0, 0, 0, 0)
        self._stranger = stranger
        self._heard = []
        self.outsider = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.outsider.bind(("127.0.0.1", 0))

    def __exit__(self, *error):
        self.outsider.close()
        super().__exit__(*error)

    def recvfrom(self, size):
        datagram, address = super().recvfrom(size)
        if address != self.outsider.getsockname():
            self._heard.append(datagram)
            self._stranger(self, self._heard, address)
        return datagram, address


@pytest.fixture
def plan(monkeypatch):
    monkeypatch.setenv("SLOTMESH_KEY", "a key that two runs have in common")
    return load_scenario("diamond").plan(slots=150, load=0.8)


@pytest.mark.parametrize("kind", DATAGRAMS)
def test_strange_datagrams_are_counted_and_change_nothing(plan, kind):
    rng, sent = random.Random(1), []

    def stranger(channel, heard, node):
        sent.append(DATAGRAMS[kind](rng, heard))
        for address in (channel.getsockname(), node):
            channel.outsider.sendto(sent[-1], address)

    (result,) = play_on_udp([plan], lambda real: Overheard(real, stranger))
    assert result.digest == memory.play(plan).digest
    counted = result.transport.repeated if kind == "replay" else result.transport.rejected
    assert counted >= len(sent) - 20 > 500  # the last few come after the run's end


def test_the_frames_of_an_earlier_run_with_the_same_key_are_rejected(plan):
    runs = []

    def stranger(channel, heard, node):
        if len(heard) == 1:
            runs.append(heard)
        if len(runs) == 2 and len(heard) < len(runs[0]):
            channel.outsider.sendto(runs[0][len(heard)], channel.getsockname())

    first, second = play_on_udp([plan, plan], lambda real: Overheard(real, stranger))
    assert first.digest == second.digest
    assert first.transport.rejected == 0
    assert second.transport.rejected > 500


def wrong_key(connection):
    codec = ControlCodec(b"a guess", is_controller=False)
    codec.feed(ControlCodec(b"a guess", is_controller=True).greeting)
    connection.sendall(codec.greeting + codec.encode({"type": "join", "name": "x", "count": 1}))


def too_long(connection):
    greeting = ControlCodec(b"", is_controller=False).greeting
    connection.sendall(greeting + b"\xff" * 64)


CONNECTIONS = {
    "garbage": lambda connection: connection.sendall(b"GET / HTTP/1.1\r\n" * 10),
    "cut off": lambda connection: (connection.sendall(b"slotm"), connection.close()),
    "too long": too_long,
    "wrong key": wrong_key,
    "silent": lambda connection: None,
}


@pytest.mark.parametrize("kind", CONNECTIONS)
def test_strange_connections_are_counted_and_change_nothing(plan, kind, monkeypatch):
    monkeypatch.setattr("slotmesh.controller.transport.joining._MAX_UNPROVEN", 4)
    # A quick run could otherwise end before the listener has had its turns.
    monkeypatch.setattr("slotmesh.controller.transport.hub._SECONDS_BETWEEN_TURNS", 0)

    def listening():
        return {c.laddr for c in psutil.Process().net_connections("tcp4") if c.status == "LISTEN"}

    others = listening()
    with ExitStack() as connections:

        def stranger(channel, heard, node):
            if len(heard) % 20 == 0 and len(heard) <= 400:
                (server,) = listening() - others
                CONNECTIONS[kind](connections.enter_context(socket.create_connection(server)))

        (result,) = play_on_udp([plan], lambda real: Overheard(real, stranger))
    assert result.digest == memory.play(plan).digest
    assert result.transport.rejected >= (16 if kind == "silent" else 20)


async def test_a_silent_connection_is_dropped_in_the_end(autojump_clock):
    server, (ours, _theirs) = JoinServer(b"key"), trio.testing.memory_stream_pair()
    with trio.fail_after(60):
        await server.serve(ours)
    assert (server.rejected, server.hosts) == (1, [])


def test_strange_datagrams_are_not_kept():
    rng, key = random.Random(1), bytes(32)
    requester, responder = Requester({0: key}, 160), Responder(key, 0, lambda request: request, 160)
    heard = [*responder.last_reply]
    requester.receive(heard[0])
    for datagram in requester.ask(0, bytes(1000)):
        heard += [datagram, *responder.receive(datagram)]
    tracemalloc.start()
    for _ in range(5000):
        for make in DATAGRAMS.values():
            requester.receive(make(rng, heard))
            responder.receive(make(rng, heard))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert requester.rejected >= 15_000
    assert kept < 20_000
