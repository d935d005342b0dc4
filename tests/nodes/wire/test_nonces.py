"""No key seals twice with one nonce, whatever happens. Each test watches the real seals."""

import socket
from itertools import count

import pytest

from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.nodes.wire import keys
from slotmesh.nodes.wire.control import ControlCodec
from slotmesh.nodes.wire.datagrams import RECEIVE_SIZE, Requester, Responder
from support.campaign import trial
from support.command import slotmesh, wait_until
from support.live import open_machine, stop
from support.seals import SealLog, reused, watching
from support.sites import RemoteSite, open_job

KEY = bytes(32)
SECRET = "a key that all these runs share"
KEEP_ALIVE = "8000"
"""How the nonce of one begins."""
FREQUENT_KEEP_ALIVES = """
import slotmesh.nodes.hosting.daemon as daemon
daemon._SECONDS_BETWEEN_KEEP_ALIVES = 0.005
daemon._BATCH = 16
"""
SAME_KEY_FOR_EVERY_RUN = """
import slotmesh.nodes.wire.control as control
control.run_key = lambda connection_key, run: connection_key[::-1]
"""


@pytest.fixture
def seals(monkeypatch):
    seen = []
    monkeypatch.setattr(keys, "AESGCM", watching(seen.append))
    return seen


@pytest.fixture
def job(tmp_path):
    with open_job(tmp_path) as job:
        yield job


@pytest.mark.parametrize("seed", [1, 2, 4, 8])
def test_lost_repeated_and_reordered_frames(seals, seed):
    trial(seed, real=False)
    assert len(seals) > 100
    assert reused(seals) == []


def test_parts_hellos_and_keep_alives_of_nodes_that_share_a_key(seals):
    answers = count()
    requester = Requester({0: KEY, 1: KEY}, 160)
    nodes = [Responder(KEY, n, lambda _: [next(answers), bytes(300)], 160) for n in (0, 1)]
    for _ in range(3):
        for number, node in enumerate(nodes):
            node.keep_alive()
            for datagram in [*requester.ask(number, bytes(300))] * 2:
                node.receive(datagram)
    assert next(answers) == 6
    assert len(seals) == 2 + 6 * (1 + 4 + 4)
    assert reused(seals) == []


@pytest.mark.parametrize("failing_part", [0, 2])
def test_a_reply_that_fails_half_way_is_not_sealed_again(monkeypatch, failing_part):
    seals, answers, is_failing = [], count(), False

    def note(seal):
        seals.append(seal)
        if is_failing and int(seal.nonce[16:20], 16) == failing_part:
            raise MemoryError

    monkeypatch.setattr(keys, "AESGCM", watching(note))
    node = Responder(KEY, 0, lambda _: [next(answers), bytes(300)], 160)
    (request,) = Requester({0: KEY}).ask(0, "request")
    is_failing = True
    with pytest.raises(MemoryError):
        node.receive(request)
    is_failing = False
    assert not node.receive(request)
    assert reused(seals) == []


def test_a_joiner_that_connects_again_and_is_greeted_in_the_same_words(seals):
    greeting = ControlCodec(b"secret", is_controller=True).greeting
    for _ in range(2):
        host = ControlCodec(b"secret", is_controller=False)
        host.feed(greeting)
        host.encode({"type": "join"})
        Responder(host.next_run_key(), 0, print)
    assert len(seals) == 6
    assert reused(seals) == []


def test_a_host_that_is_sent_one_start_twice_and_then_a_replay_of_it(job, tmp_path):
    log = SealLog(tmp_path / "watch")
    codec = ControlCodec(SECRET.encode(), is_controller=True)
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        udp.bind(("127.0.0.1", 0))
        for own in server, udp:
            own.settimeout(60)
        address = f"--join=127.0.0.1:{server.getsockname()[1]}"
        joiner = job.start("node", address, env=log.env | {"SLOTMESH_KEY": SECRET})
        with server.accept()[0] as connection:
            connection.settimeout(60)

            def exchange(sent):
                connection.sendall(sent)
                while (message := codec.next_message()) is None:
                    data = connection.recv(4096)
                    assert data, job.said
                    codec.feed(data)
                return message["type"]

            assert exchange(codec.greeting) == "join"
            connection.sendall(codec.encode({"type": "welcome", "timeout": 60}))
            start = {"type": "start", "port": udp.getsockname()[1], "mtu": 1280, "nodes": [0]}
            start |= {"setup": load_scenario("line").plan().setup().packable(), "destinations": []}
            for _ in range(2):
                requester = Requester({0: codec.next_run_key()})
                recorded = codec.encode(start)
                assert exchange(recorded) == "started"
                wait_until(lambda run=requester: run.receive(udp.recv(RECEIVE_SIZE)))
                assert exchange(codec.encode({"type": "stop"})) == "stopped"
            before = log.read()
            connection.sendall(recorded)
            assert joiner.wait(60) == 1
    assert log.read() == before
    assert len({seal.key for seal in before}) == 3
    assert reused(before) == []


def seals_of_two_runs_on_two_machines(job, folder, fault=""):
    log, site = SealLog(folder / "watch", FREQUENT_KEEP_ALIVES + fault), RemoteSite(folder)
    site.env = log.env | {"SLOTMESH_KEY": SECRET}
    flags = "--policy=orcd", "--seeds=2", "--slots=400"
    job.start("compare", "diamond", *flags, "--backend=remote", *site.flags, env=site.env)
    for name in "first", "second":
        site.join(job, "--machines=2", "--name", name)
    job.finish()
    return log.read()


def test_several_runs_on_several_machines(job, tmp_path):
    seals = seals_of_two_runs_on_two_machines(job, tmp_path)
    machines, directions, runs = 2, 2, 2
    assert len({seal.key for seal in seals}) == machines * directions * (1 + runs)
    assert any(seal.nonce.startswith(KEEP_ALIVE) for seal in seals)
    assert reused(seals) == []


@pytest.mark.slow
def test_the_watch_catches_runs_that_share_a_key(job, tmp_path):
    seals = seals_of_two_runs_on_two_machines(job, tmp_path, SAME_KEY_FOR_EVERY_RUN)
    assert len(reused(seals)) > 100


def test_the_error_of_a_plugin(tmp_path):
    (tmp_path / "broken.py").write_text(
        "from slotmesh import Policy\n\nclass Broken(Policy):\n"
        "    def keys(self, view, nodes):\n        raise ValueError('private')\n"
    )
    log = SealLog(tmp_path / "watch")
    done = slotmesh("run", "line", "--policy=broken.py:Broken", cwd=tmp_path, env=log.env)
    assert "at node" in done.stderr
    assert len({seal.key for seal in log.read()}) == 4
    assert reused(log.read()) == []


@pytest.mark.slow
def test_a_live_mesh(tmp_path):
    log = SealLog(tmp_path / "watch")
    with open_machine(tmp_path) as machine:
        mesh = machine.live(env=log.env)
        machine.inside("a", "ping", "-c2", "-i0.2", "-s1200", "-w60", "10.0.0.4")
        stop(mesh)
    assert len({seal.key for seal in log.read()}) == 4
    assert reused(log.read()) == []
