"""How soon the command answers, beside a bare interpreter. Run it alone."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from workload import SLOTMESH, grid_text

ROUNDS = 7


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def main():
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "grid.toml")
        scenario.write_text(grid_text(16))
        commands = {
            "a bare interpreter": [sys.executable, "-c", ""],
            "slotmesh --help (target 0.3)": [SLOTMESH, "--help"],
            # The whole of a one-slot run is an upper bound on the time to the first slot.
            "one slot of 16 nodes on udp (target 1.5)": [SLOTMESH, "run", scenario, "--slots", "1"],
        }
        rounds = [list(map(seconds, commands.values())) for _ in range(ROUNDS)]
    times = [median(column) for column in zip(*rounds)]
    for name, taken in zip(commands, times):
        print(f"{name:42}{taken:6.2f} s{taken / times[0]:6.0f} bare interpreters")


if __name__ == "__main__":
    main()
