"""The workloads of the benchmarks: mostly a grid in which three corners send to the fourth."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

from slotmesh.controller.runners import open_runner
from slotmesh.controller.runners.runner import Reporter
from slotmesh.controller.scenario.loading import build_scenario
from slotmesh.controller.scenario.written import Written
from slotmesh.controller.transport.options import BackendOptions

SHAPES = {16: (4, 4), 100: (10, 10), 1000: (25, 40)}
SLOTMESH = str(Path(sys.executable).with_name("slotmesh"))


def grid_text(nodes):
    rows, columns = SHAPES[nodes]
    return f"""
        load = 0.8
        network.grid = {{ rows = {rows}, columns = {columns}, straight = 0.8, diagonal = 0.3 }}
        flows = [{{ from = [0, {columns - 1}, {nodes - columns}], to = {nodes - 1}, rate = 0.1 }}]
    """


def all_to_corners(count, constraint="none"):
    """A scenario's text: each of 1,000 nodes sends to each of `count` corners."""
    flows = [f'{{ from = "*", to = {corner}, rate = 0.0001 }}' for corner in (0, 39, 960, 999)]
    return f"""
        network.grid = {{ rows = 25, columns = 40, straight = 0.8, diagonal = 0.3 }}
        network.constraint = "{constraint}"
        flows = [{", ".join(flows[:count])}]
    """


def write_roofnet(folder):
    """Twelve distant rooftops send to the most central. Without the links, the benchmark ends."""
    links = Path(os.environ.get("SLOTMESH_DATA", ""), "roofnet-11mbps.csv").absolute()
    if not links.is_file():
        print(f"Left out, since {links} is missing. Set SLOTMESH_DATA.")
        sys.exit()
    sources = [23638, 23641, 23651, 23744, 23751, 26206, 3369, 36857, 36879, 41123, 43209, 44466]
    scenario = Path(folder, "roofnet.toml")
    scenario.write_text(
        f"network.file = {json.dumps(str(links))}\n"
        f"flows = [{{ from = {sources}, to = 23652, rate = 0.1 }}]\n"
    )
    return scenario


def grid(nodes):
    return build_scenario(Written(tomllib.loads(grid_text(nodes)), "grid"))


def play(plan, backend, reporter=None):
    with open_runner(BackendOptions(backend), plan.names, 1, reporter or Reporter()) as runner:
        ((_, result),) = runner.play([plan])
    return result


def floor(nodes, slots):
    command = [sys.executable, "-S", Path(__file__).with_name("floor.py"), str(nodes), str(slots)]
    return float(subprocess.check_output(command))
