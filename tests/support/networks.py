"""Networks and scenarios for tests."""

import json
import tomllib
from pathlib import Path

from slotmesh.controller.importers.formats import read_topology
from slotmesh.controller.importers.options import ReadOptions
from slotmesh.controller.scenario.loading import build_scenario, imported_network
from slotmesh.controller.scenario.written import Written
from slotmesh.nodes.topology.links import Broadcast, LinkModel
from support.prerequisites import measured

SAMPLES = Path(__file__).with_name("samples")
"""Small clean files, which tests save in other forms."""
DIALECTS = SAMPLES.with_name("dialects")
"""A file of each dialect of each format, and in `expected.json` what it means."""
WRITTEN = SAMPLES.with_name("written")
"""One network, as the scripts there save it with other people's tools."""

ROOFNET_SOURCES = [
    23638,
    23641,
    23651,
    23744,
    23751,
    26206,
    3369,
    36857,
    36879,
    41123,
    43209,
    44466,
]


def scenario(text):
    return build_scenario(Written(tomllib.loads(text), "test.toml"))


def roofnet_text():
    """Twelve distant rooftops of MIT Roofnet send to its most central node."""
    return f"""
        network.file = {json.dumps(str(measured("roofnet-11mbps.csv")))}
        flows = [{{ from = {ROOFNET_SOURCES}, to = 23652, rate = 0.1 }}]
    """


def grid_to_corners(rows, columns, constraint="none"):
    """Every node sends to each of the four."""
    corners = 0, columns - 1, (rows - 1) * columns, rows * columns - 1
    flows = ", ".join(f'{{ from = "*", to = {corner}, rate = 0.0001 }}' for corner in corners)
    return f"""
        network.grid = {{ rows = {rows}, columns = {columns}, straight = 0.8, diagonal = 0.3 }}
        network.constraint = "{constraint}"
        flows = [{flows}]
    """


def model_of(size, one_way):
    """From a mapping of (sender, receiver) to probability."""
    chances = [{} for _ in range(size)]
    for (sender, receiver), p in one_way.items():
        chances[sender][receiver] = p
    return LinkModel(map(Broadcast.independent, chances))


def random_model(rng, size, tables=False):
    """Every node has a path to node 0."""
    links = {}
    order = [0, *rng.sample(range(1, size), size - 1)]
    for place in range(1, size):
        links[order[place], rng.choice(order[:place])] = rng.uniform(0.1, 1)
    for _ in range(rng.randrange(2 * size)):
        links[tuple(rng.sample(range(size), 2))] = rng.choice([1.0, rng.uniform(0.05, 1)])
    model = model_of(size, links)
    if not tables:
        return model

    def tabled(broadcast):
        ends = [end for end, _ in broadcast.links]
        sets = [ends, *(rng.sample(ends, rng.randint(0, len(ends))) for _ in range(3))]
        return Broadcast.tabled((members, rng.uniform(0.05, 0.25)) for members in sets)

    return LinkModel(tabled(b) if b.links and rng.random() < 0.5 else b for b in model.broadcasts)


def outcomes(broadcast):
    """P(S|i) with every set listed, the empty one included."""
    if broadcast.table is not None:
        return [*broadcast.table, ((), 1 - sum(p for _, p in broadcast.table))]
    listed = [((), 1.0)]
    for end, p in broadcast.links:
        listed = [o for s, q in listed for o in (((*s, end), q * p), (s, q * (1 - p)))]
    return listed


def imported(path, **options):
    """A file's links by their ends, as a scenario gets them, and what its importer said."""
    topology = read_topology(Path(path), ReadOptions(**options))
    network = imported_network(topology)
    return links_of(list(network.numbers), network.model()), topology


def links_of(names, model):
    return {
        (sender, names[receiver]): p
        for sender, broadcast in zip(names, model.broadcasts)
        for receiver, p in broadcast.links
    }
