"""Capacity on a grid of 1,000 nodes, where all send to one corner, or to each of the four."""

import tomllib
from statistics import median
from time import process_time

from workload import all_to_corners

from slotmesh.controller.scenario.loading import build_scenario
from slotmesh.controller.scenario.written import Written

ROUNDS = 5
CORNER_HEARS = 0.8 + 0.8 + 0.3


def seconds(corners):
    """Of processor time, from a scenario that has been read."""
    scenario = build_scenario(Written(tomllib.loads(all_to_corners(corners)), "grid"))
    started = process_time()
    capacity = scenario.capacity
    taken = process_time() - started
    if not capacity.exact or abs(capacity.scale * 999 * 0.0001 / CORNER_HEARS - 1) > 1e-6:
        raise SystemExit(f"{capacity} is not what a corner can hear")
    return taken


def main():
    seconds(1)  # loads scipy
    one, four = map(median, zip(*((seconds(1), seconds(4)) for _ in range(ROUNDS))))
    print(f"one destination {one:.2f} s, four {four:.2f} s: {four / one:.1f} times  (target 10)")


if __name__ == "__main__":
    main()
