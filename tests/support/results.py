"""Results made to order, scenarios with awkward names, and readers of a stored folder."""

import csv
import json
import re
from dataclasses import replace
from functools import cache
from html import unescape

from slotmesh.controller.backends.memory import play
from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.statistics.results import Delay, Packets

AWKWARD_NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]", "$x_1$", "../up", "Ω 1"]

WALKER = """
    network.disc = { range = 130, p = 0.9 }
    network.positions = { a = [0, 0], b = [200, 0] }
    flows = [{ from = "a", to = "w", rate = 0.2 }, { from = "a", to = "b", rate = 0.2 }]
    events = [{ slot = 100, down = "w" }, { slot = 120, up = "w" }]
    [mobility]
    slot_seconds = 0.5
    every = 1
    tracks.w = [[0, 0, 30], [100, 400, 30]]
"""
"""`w` goes east at 2 m a slot. It is in range of `a` up to slot 63, and of `b` from 37 to 163."""


def awkward_ring():
    """Every node sends to the last, and one is down for a while."""
    names = AWKWARD_NAMES
    return f"""
        description = "</title><img src=x onerror=alert(2)>"
        network.links = {json.dumps([[a, b, 0.8] for a, b in zip(names, [*names[1:], names[0]])])}
        flows = [{{ from = "*", to = "Ω 1", rate = 0.05 }}]
        events = [{{ slot = 200, down = "$x_1$" }}, {{ slot = 220, up = "$x_1$" }}]
    """


@cache
def _any_run():
    return play(load_scenario("line").plan(slots=1000))


def made_runs(policy, delays, dropped=0, **fields):
    """A stable run of 1,000 packets for each mean delay, on seeds from 1 up."""
    fields = {"verdict": "stable", "warming_up": False} | fields
    packets = Packets(1000, 1000 - dropped, 0, dropped)
    detail = replace(_any_run().detail, born=1000, entered=1000, dropped=dropped)
    return [
        replace(
            _any_run(),
            policy=policy,
            seed=seed,
            delay=delay and Delay(delay, 1, 1, 1, 1),
            packets=packets,
            **{"mean_stay": delay, "dropped_share": dropped / 1000, "detail": detail} | fields,
        )
        for seed, delay in enumerate(delays, 1)
    ]


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def table_rows(folder, name):
    """The words in each cell of a table of the report, with the headings first."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    (table,) = re.findall(rf'<table id="{name}".*?</table>', page, re.DOTALL)
    return [
        [
            " ".join(unescape(re.sub("<[^>]*>", " ", cell)).split())
            for cell in re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.DOTALL)
        ]
        for row in table.split("<tr")[1:]
    ]


def contents(folder, pattern="**/*"):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.glob(pattern)
        if path.is_file()
    }


def strew(folder, names):
    """Writes files of a user's own, and gives them as `contents` would."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my own {name}")
    return {name: f"my own {name}".encode() for name in names}


def finished_runs(folder):
    """The file of each stored run, with what would change if it were written again."""
    files = folder.glob("runs/[!.]*.json")
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}
