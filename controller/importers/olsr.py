"""The topology that olsrd's jsoninfo plug-in gives."""

from .records import Record
from .topology import Topology


def recognises(document: Record) -> bool:
    return isinstance(document.fields.get("topology"), list)


def read(document: Record, topology: Topology) -> None:
    topology.repeats = topology.repeats or "best"
    for entry in document.records("topology"):
        # The last hop measured this itself. Its figure for the other way is a copy, maybe older.
        ends = entry.name("destinationIP"), entry.name("lastHopIP")
        has_copy = "neighborLinkQuality" in entry.fields
        back = entry.probability("neighborLinkQuality") if has_copy else None
        topology.link(ends, entry.probability("linkQuality"), entry.place, back)
    topology.remark(
        "Each direction is its receiver's linkQuality, or failing that the sender's "
        "neighborLinkQuality."
    )
    topology.remark("Every link is taken as radio, since the topology gives none a type.")
