"""A live mesh: iperf3's share of capacity, and the shortest slot that holds. Run it alone."""

import json
import os
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from workload import SLOTMESH, grid_text

import slotmesh

RELAYS = """
flows = [{ from = "a", to = "d", rate = 1 }]
network.links = [["a", "b", 0.7], ["a", "c", 0.6], ["b", "d", 0.5], ["c", "d", 0.4]]
"""
NAME = f"benchmark-{os.getpid()}"
SLOT_MS, BYTES, SECONDS = 5, 1000, 30
LENGTHS_MS = 10, 8, 7, 6, 5, 4, 3, 2, 1


def inside(node, *command):
    return [SLOTMESH, "exec", "--mesh", NAME, "--wait", "30", node, "--", *map(str, command)]


def live(scenario, *options):
    return [SLOTMESH, "live", scenario, "--name", NAME, "--json", *map(str, options)]


@contextmanager
def running(command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()


def share_of_capacity(scenario, policy):
    """What the receiver counts, when the sender offers all of the capacity."""
    bits_per_second = slotmesh.capacity(scenario).scale * 8 * BYTES * 1000 / SLOT_MS
    with (
        running(live(scenario, "--policy", policy, "--load", 0, "--slot-ms", SLOT_MS)),
        running(inside("d", "iperf3", "--server", "--forceflush")) as server,
    ):
        server.stdout.readline()
        flags = "--udp", "--length", BYTES, "--bitrate", round(bits_per_second), "--time", SECONDS
        output = subprocess.check_output(inside("a", "iperf3", "--client", "d", *flags, "--json"))
    return json.loads(output)["end"]["sum_received"]["bits_per_second"] / bits_per_second


def holds_for_a_minute(scenario, slot_ms):
    slots = round(60_000 / slot_ms)
    command = live(scenario, "--slot-ms", slot_ms, "--slots", slots)
    pacing = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))["pacing"]
    late, behind = pacing["late_slots"] / slots, pacing["behind_ms"]
    holds = late < 0.01 and behind < slot_ms
    print(
        f"16 nodes, orcd, {slot_ms:g} ms slots: {late:.2%} late, {behind:g} ms behind at the end"
        f"{'' if holds else '  (does not hold)'}",
        flush=True,
    )
    return holds


def main():
    with tempfile.TemporaryDirectory() as folder:
        relays, grid = Path(folder, "relays.toml"), Path(folder, "grid.toml")
        relays.write_text(RELAYS)
        grid.write_text(grid_text(16))
        for policy in "orcd", "backpressure":
            share = share_of_capacity(relays, policy)
            print(f"iperf3 over UDP, {policy}: {share:.1%} of capacity  (target 90%)", flush=True)
        for slot_ms in LENGTHS_MS:
            if not holds_for_a_minute(grid, slot_ms):
                break


if __name__ == "__main__":
    main()
