"""What movement costs: 50 moving nodes against the same nodes at rest. Run it alone.

`--cpu` times the processor in place of the clock, for a machine that has other work.
"""

import json
import os
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from workload import SLOTMESH, play

from slotmesh.controller.scenario.loading import build_scenario
from slotmesh.controller.scenario.written import Written

ROUNDS = 3
LAWS = {
    "disc": "disc = { range = 250 }",
    "disc 0.9": "disc = { range = 250, p = 0.9 }",
    "path_loss": "path_loss = { power = 20, weakest = 0.1 }",
}
POLICIES = "orcd", "backpressure", "geographic", "exor"
SLOTS = {("memory", "python"): 2000, ("udp", "python"): 300, ("memory", "compiled"): 2000}
FLOWS = ", ".join(f"{{ from = {node}, to = {node % 3 + 40}, rate = 0.25 }}" for node in range(10))
WALK = """
    [mobility]
    waypoint = { nodes = 50, width = 1500, height = 300, speed = [1, 19] }
    every = 10
"""


def scenarios(law):
    text = f"flows = [{FLOWS}]\nnetwork.{law}\n"
    moving = build_scenario(Written(tomllib.loads(text + WALK), "moving"))
    resting = tomllib.loads(text)
    resting["network"]["positions"] = {str(n): [*at] for n, at in moving.positions.items()}
    return build_scenario(Written(resting, "at rest")), moving


def plan_of(scenario, policy, slots):
    """Without working out the capacity, which would only label the run."""
    return replace(replace(scenario, flows=()).plan(policy, slots=slots), flows=scenario.flows)


def processor_seconds(plan, backend):
    before = sum(os.times()[:4])
    play(plan, backend)
    return sum(os.times()[:4]) - before


def speed(plan, backend):
    if "--cpu" not in sys.argv:
        return play(plan, backend).slots_per_second
    starting = processor_seconds(replace(plan, slots=1, warmup=0), backend)
    return plan.slots / (processor_seconds(plan, backend) - starting)


def speeds():
    print("links      backend  engine    policy          at rest   moving  ratio  (slots/s)")
    for name, law in LAWS.items():
        both = scenarios(law)
        for (backend, engine), slots in SLOTS.items():
            for policy in POLICIES:
                plans = [replace(plan_of(own, policy, slots), engine=engine) for own in both]
                rounds = [[speed(plan, backend) for plan in plans] for _ in range(ROUNDS)]
                resting, moving = map(median, zip(*rounds))
                print(
                    f"{name:11}{backend:9}{engine:10}{policy:14}{resting:9,.0f}"
                    f"{moving:9,.0f}{moving / resting:7.2f}",
                    flush=True,
                )


def peak_memory(file, backend, slots):
    """Of the largest process, in MiB."""
    flags = "--policy=exor", f"--backend={backend}", f"--slots={slots}", "--json"
    flags += ("--engine=python",) * (backend == "memory")
    with subprocess.Popen([SLOTMESH, "run", file, *flags], stdout=subprocess.PIPE) as process:
        json.load(process.stdout)
        return os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def memory():
    print("backend    slots  peak MiB   ten times the slots")
    with TemporaryDirectory() as folder:
        file = Path(folder, "moving.toml")
        buffers = "buffer = 100\nadmit = 'random'"
        file.write_text(f"{buffers}\nflows = [{FLOWS}]\nnetwork.{LAWS['disc']}\n{WALK}")
        for backend, slots in ("memory", 20_000), ("udp", 2000):
            short, long = (peak_memory(file, backend, length) for length in (slots, 10 * slots))
            print(
                f"{backend:8}{slots:8}{short:10.0f}   {long:.0f}, x{long / short:.2f}", flush=True
            )


if __name__ == "__main__":
    memory()  # first, since a child's peak is at least that of this process
    speeds()
