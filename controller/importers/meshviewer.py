"""meshviewer.json, as Freifunk communities publish it."""

from .globe import place_on_map
from .records import Record
from .topology import Topology


def recognises(document: Record) -> bool:
    nodes, links = document.fields.get("nodes"), document.fields.get("links")
    if not isinstance(nodes, list) or not isinstance(links, list):
        return False
    entries = [entry for entry in (*nodes[:1], *links[:1]) if isinstance(entry, dict)]
    return any("node_id" in entry or "source_tq" in entry for entry in entries)


def read(document: Record, topology: Topology) -> None:
    topology.repeats = topology.repeats or "best"  # a pair appears once for each radio
    listed = {
        node.name("node_id" if "node_id" in node.fields else "id"): node
        for node in document.records("nodes")
    }
    for link in document.records("links"):
        if (kind := link.text("type").lower()) not in ("wifi", "wireless"):
            what = "tunnels and cables" if kind else "links of no type, which may not be radio"
            topology.count(f"Left out {what}", f"{link.place}, of type {kind[:20]!r}")
            continue
        source, target = link.name("source"), link.name("target")
        if not topology.is_listed((source, target), listed, link.place):
            continue
        for ends, key in (((source, target), "source_tq"), ((target, source), "target_tq")):
            p = 0.0 if link.fields.get(key) is None else link.probability(key)
            if p == 0:
                what = "Left out directions of quality 0, which is dead or unknown"
                topology.count(what, f"{link.place}.{key}")
            else:
                topology.link(ends, p, link.place)
    linked = {name for link in topology.links() for name in link[:2]}
    topology.nodes = dict.fromkeys(name for name in listed if name in linked)
    degrees = {}
    for name, node in listed.items():
        if name not in linked:
            topology.count("Left out nodes with no wifi link", repr(name[:40]))
            continue
        topology.labels[name] = node.text("hostname")
        degrees[name] = node.inner("location").degrees()
        if node.fields.get("is_gateway") is True:
            topology.gateways.add(name)
        if node.fields.get("is_online") is False:
            topology.count("Kept nodes that are offline but have links", repr(name))
    place_on_map(degrees, topology)
