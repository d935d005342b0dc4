"""How soon commands end after SIGINT or SIGTERM, at moments all through their work."""

import argparse
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from itertools import count, cycle
from pathlib import Path

import psutil
from workload import SLOTMESH, all_to_corners

SWEEP = "compare detour --slots 300 --seeds 1 --load 0.3 --load 0.6 --out {out}"
COMMANDS = {
    "capacity": "capacity constrained.toml",
    "1,000 nodes": "run grid.toml --policy d-orcd",
    "sweep on udp": SWEEP,
    "sweep on memory": f"{SWEEP} --backend memory --jobs 1",
    "compiled": "run grid --backend memory --engine compiled --slots 100000000",
    "report": "report stored",
    "audit": "audit grid --policy orcd",
    "cones": "cones diamond --policy f-policy --out {out}.svg",
    "node": "node --join 127.0.0.1:1 --key-file absent",
    "netns": "run grid --backend netns --slots 1000000",
    "live": "live grid --slot-ms 5000",
}


def family(folder):
    """Every process of a command works in its folder."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == str(folder):
                found.append(process)
    return found


def seconds_to_end(words, folder, moment, number):
    """Until the command and all that it started have gone. None if it finishes first."""
    with tempfile.TemporaryFile("w+") as said:
        command = subprocess.Popen([SLOTMESH, *words], cwd=folder, stdout=said, stderr=said)
        with suppress(subprocess.TimeoutExpired):
            command.wait(moment)
        if is_working := command.returncode is None:
            command.send_signal(number)
        sent = time.monotonic()
        command.wait()
        while family(folder):
            time.sleep(0.02)
        taken = time.monotonic() - sent
        said.seek(0)
        # While Python itself starts, a traceback is beyond our reach.
        if "in main" in (text := said.read()) or command.returncode not in (0, 130, -number):
            print(f"{words} ended badly after a signal at {moment:.2f} s:\n{text}")
    if any(folder.rglob(".*.partial")) or any(folder.rglob(".slotmesh-drafts")):
        print(f"{words} left an unfinished file after a signal at {moment:.2f} s")
    return taken if is_working else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--until", type=float, default=20, help="the last moment, in seconds")
    parser.add_argument("--step", type=float, default=1.5, help="from one moment to the next")
    parser.add_argument("--only", action="append", choices=COMMANDS)
    options = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
    numbers, outs = cycle([signal.SIGINT, signal.SIGTERM]), count()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(os.path.realpath(name))
        (folder / "grid.toml").write_text(all_to_corners(4))
        (folder / "constrained.toml").write_text(all_to_corners(4, "crossbar"))
        stored = [SLOTMESH, *COMMANDS["sweep on memory"].format(out="stored").split()]
        subprocess.run(stored, cwd=folder, check=True, capture_output=True)
        for label in options.only or COMMANDS:
            moment, times = 0.2, []
            while moment <= options.until:
                words = COMMANDS[label].format(out=f"out{next(outs)}").split()
                if (taken := seconds_to_end(words, folder, moment, next(numbers))) is None:
                    break
                times.append(taken)
                moment *= options.step
            worst = max(times, default=0)
            print(f"{label}: {len(times)} moments, at most {worst:.2f} s  (target 2)", flush=True)


if __name__ == "__main__":
    main()
