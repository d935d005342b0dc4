"""A NetJSON NetworkGraph whose metric is ETX."""

from .globe import place_on_map
from .records import Record
from .topology import Topology
from .values import DEAD_ETX, ETX_NOTE, from_etx

_OLSR_UNIT = 1024


def recognises(document: Record) -> bool:
    return document.text("type").lower() in ("networkgraph", "networkcollection")


def read(document: Record, topology: Topology) -> None:
    graph = _only_graph(document, topology)
    if not (metric := graph.text("metric")).lower().startswith("etx"):
        named = f"its metric is {metric[:40]!r}" if metric else "it names no metric"
        raise topology.fault("", f"{named}, and only ETX can be turned into a probability.")
    topology.repeats = topology.repeats or "best"
    topology.remark(ETX_NOTE)
    degrees = {}
    for node in graph.records("nodes"):
        name, properties = node.name("id"), node.inner("properties")
        topology.node(name, node.place)
        topology.labels[name] = node.text("label") or properties.text("hostname")
        holders = node.inner("location"), properties.inner("location"), properties
        degrees[name] = next(filter(None, map(Record.degrees, holders)), None)
        if properties.fields.get("gateway") is True:
            topology.gateways.add(name)
    place_on_map(degrees, topology)
    costs = []
    for link in graph.records("links"):
        ends = link.name("source"), link.name("target")
        properties = link.inner("properties")
        if properties.text("status").lower() == "down":  # OpenWISP keeps such a link's last cost
            topology.count("Left out links whose status is down", link.place)
            continue
        # Under olsrd's etx_ffeth, a cable is known by costing a tenth.
        is_cable = "ffeth" in metric.lower() and 0 < link.number("cost") < 1
        is_radio = topology.is_radio("cable" if is_cable else properties.text("type"), link.place)
        if is_radio and topology.is_listed(ends, topology.nodes, link.place):
            costs.append(link.number("cost"))
            p = from_etx(costs[-1], topology, f"{link.place}.cost")
            topology.link(ends, p, link.place, back=p)
    if _OLSR_UNIT <= min(costs, default=0) < DEAD_ETX:
        cause = f"no cost is under {_OLSR_UNIT}, so they seem to be ETX times {_OLSR_UNIT}."
        raise topology.fault("", f"{cause} Divide them, or import olsrd's own jsoninfo.")
    topology.remark("Every link that is not marked as a tunnel or cable is taken as radio.")


def _only_graph(document: Record, topology: Topology) -> Record:
    if document.text("type").lower() == "networkgraph":
        return document
    graphs = [r for r in document.records("collection") if r.text("type").lower() == "networkgraph"]
    if len(graphs) != 1:
        raise topology.fault("", f"the collection holds {len(graphs)} graphs. Save one by itself.")
    return graphs[0]
