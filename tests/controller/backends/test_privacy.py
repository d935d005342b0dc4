"""What someone on the path between the machines can read."""

import select
import signal
import socket
import struct
from collections import defaultdict
from hashlib import sha256

import pytest

from support.command import started, wait_until
from support.prerequisites import require_programs
from support.sites import RemoteSite

NAMES = "private-roof", "private-gate"
SCENARIO = """
    slots = 50
    network.links = [["private-roof", "private-gate", 0.8]]
    flows = [{ from = "private-roof", to = "private-gate", rate = 0.2 }]
"""
PLUGIN = """from slotmesh import Policy

class Confidential(Policy):
    def keys(self, view, nodes):
        assert view.slot < 100, "an unpublished idea"
        return [view.etx[node] for node in nodes]
"""
PORT = 7700
TCP, UDP = socket.IPPROTO_TCP, socket.IPPROTO_UDP


def test_a_relay_between_a_joiner_and_its_controller_reads_no_name(job, scenario_file, tmp_path):
    site = RemoteSite(tmp_path)
    job.start("run", scenario_file(SCENARIO), "--backend=remote", *site.flags, env=site.env)
    port = int(job.wait_to_hear(r"--join \S+:(\d+)")[1])
    with socket.create_server(("127.0.0.1", 0)) as relay:
        relay.settimeout(60)
        address = f"--join=127.0.0.1:{relay.getsockname()[1]}"
        job.start("node", address, "--count=2", "--name=private-host", env=site.env)
        joiner, _ = relay.accept()
    with joiner, socket.create_connection(("127.0.0.1", port)) as controller:
        other, seen = {joiner: controller, controller: joiner}, b""
        while (ready := select.select([*other], [], [], 60)[0]) and (data := ready[0].recv(65536)):
            seen += data
            other[ready[0]].sendall(data)
    assert "Running 2 nodes on private-host" in job.said
    job.finish()
    assert len(seen) > 400
    assert [name for name in (*NAMES, "private-host") if name.encode() in seen] == []


def payloads(capture):
    """All that each protocol carried, from a pcap file of IPv4 over Ethernet."""
    data, place, carried = capture.read_bytes(), 24, defaultdict(bytes)
    while place + 16 <= len(data):
        (length,) = struct.unpack_from("I", data, place + 8)
        packet, place = data[place + 16 + 14 : place + 16 + length], place + 16 + length
        if place <= len(data):
            protocol, segment = packet[9], packet[4 * (packet[0] & 15) :]
            carried[protocol] += segment[4 * (segment[12] >> 4) if protocol == TCP else 8 :]
    return carried


@pytest.mark.slow
def test_a_capture_of_a_remote_run_holds_no_name_link_or_line_of_the_plugin(
    lab, job, scenario_file, tmp_path
):
    require_programs("tcpdump")
    (plugin := tmp_path / "confidential.py").write_text(PLUGIN)
    capture, marker = tmp_path / "run.pcap", b"sent in the clear, after the run"
    tcpdump = *lab.desk.prefix, "tcpdump", "-Zroot", "-ieth0", "-B32768", "-U", "-c100000"
    with started("-w", capture, f"ip and port {PORT}", program=tcpdump) as listener:
        assert "listening on" in listener.stderr.readline()
        desk, alpha, beta = (
            [*machine.prefix, "SLOTMESH_KEY=a-key-that-must-not-be-seen", "slotmesh"]
            for machine in (lab.desk, lab.alpha, lab.beta)
        )
        flags = f"--policy={plugin}:Confidential", "--slots=500", "--backend=remote"
        job.start(
            "run", scenario_file(SCENARIO), *flags, f"--listen=192.0.2.1:{PORT}", program=desk
        )
        for program, name in (alpha, "private-host-1"), (beta, "private-host-2"):
            job.start("node", f"--join=192.0.2.1:{PORT}", "--name", name, program=program)
        job.finish(1)
        lab.alpha.shell(f"bash -c 'echo {marker.decode()} >/dev/udp/192.0.2.1/{PORT}'")
        wait_until(lambda: marker in payloads(capture)[UDP])
        listener.send_signal(signal.SIGINT)
        assert "\n0 packets dropped by kernel" in listener.communicate(timeout=60)[1]

    # The plug-in fails in mid-run, and so one of its lines and a node's name cross by UDP.
    assert "at node 'private-roof' in slot 1" in job.said
    assert 'assert view.slot < 100, "an unpublished idea"' in job.said
    carried = payloads(capture)
    assert len(carried[TCP]) > 1000
    assert len(carried[UDP]) > 5000
    texts = [*NAMES, "private-host", "must-not-be-seen", plugin.name, "Confidential"]
    texts += [
        sha256(PLUGIN.encode()).hexdigest(),
        *filter(None, map(str.strip, PLUGIN.split("\n"))),
    ]
    private = [*map(str.encode, texts), struct.pack("!d", 0.8)]
    readable = {kind: [text for text in private if text in carried[kind]] for kind in (TCP, UDP)}
    assert readable == {TCP: [], UDP: []}
