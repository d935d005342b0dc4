"""How soon the command answers, beside a bare interpreter. Run it alone."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from workload import SLOTMESH, grid_text

ROUNDS = 9
SPEAKING = """
from slotmesh import Policy

class Speaking(Policy):
    def keys(self, view, nodes):
        print("deciding\\n", end="")
        return [view.etx[node] for node in nodes]
"""


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def seconds_to_a_decision(folder):
    """A plug-in speaks when it is first asked, which is in the run's second slot."""
    Path(folder, "grid.toml").write_text(grid_text(16))
    Path(folder, "speaking.py").write_text(SPEAKING)
    command = [SLOTMESH, "run", "grid.toml", "--policy", "speaking.py:Speaking", "--slots", "10"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        if process.stderr.readline() != b"deciding\n":
            raise SystemExit("the run did not start")
        taken = time.perf_counter() - started
        process.communicate()
    return taken


def main():
    with tempfile.TemporaryDirectory() as folder:
        measures = {
            "a bare interpreter": partial(seconds, [sys.executable, "-c", ""]),
            "slotmesh --help (target 0.3)": partial(seconds, [SLOTMESH, "--help"]),
            "16 nodes to their first slot (target 1.5)": partial(seconds_to_a_decision, folder),
        }
        rounds = [[measure() for measure in measures.values()] for _ in range(ROUNDS)]
    times = [median(column) for column in zip(*rounds)]
    for name, taken in zip(measures, times):
        print(f"{name:42}{taken:6.2f} s{taken / times[0]:6.0f} bare interpreters")


if __name__ == "__main__":
    main()
