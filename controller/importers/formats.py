"""Chooses the importer by what a file holds, never by its name."""

import json
import re
from collections import Counter
from pathlib import Path

from ..limits import MAX_NAME
from ..nesting import check_nesting
from ..reading import read_legacy_text
from . import graphml, k7, link_table, matrix, meshviewer, netjson, olsr, receptions
from .options import ReadOptions, setting
from .records import Record
from .table import Table
from .topology import Topology

# Each has `recognises` and `read`. The first that recognises a file reads it.
_OF_JSON = {"NetJSON NetworkGraph": netjson, "OLSR jsoninfo": olsr, "Meshviewer": meshviewer}
_OF_TABLES = {"K7": k7, "reception log": receptions, "matrix": matrix, "link table": link_table}
_ONLY_FOR = {
    "values": ("link table", "matrix", "GraphML", "K7"),
    "columns": ("link table", "GraphML"),
    "both_ways": ("link table", "matrix", "GraphML"),
    "gaps": ("reception log",),
}
_K7_START = re.compile(r"\s*+\{[^\n]*\}[ \t,;]*+\n\s*+[^{}\[\]]")
_JSON_START = re.compile(r'\s*(\{|\[\s*[\[{"])')


def read_topology(path: Path, options: ReadOptions | None = None) -> Topology:
    options = options or ReadOptions()
    topology = Topology(str(path), options)
    text, is_guessed = read_legacy_text(path, options.encoding)
    if is_guessed:
        other = setting("encoding", "NAME")
        topology.remark(f"It is not UTF-8, and is taken as Windows-1252. For another, use {other}.")
    if not text.strip():
        raise topology.fault("", "the file is empty.")
    if re.match(r"\s*<[?!\w]", text):
        _choose("GraphML", topology)
        graphml.read(text, topology)
    elif _JSON_START.match(text) and not _starts_as_k7(text):
        _read_json(text, topology)
    else:
        _read_table(text, topology)
    topology.finish()
    if options.labels:
        topology.rename(_by_label(topology))
    return topology


def _choose(kind: str, topology: Topology) -> None:
    topology.kind = kind
    for option, kinds in _ONLY_FOR.items():
        if getattr(topology.options, option) and kind not in kinds:
            raise topology.fault("", f"the option {option} does not apply to this file ({kind}).")


def _starts_as_k7(text: str) -> bool:
    return bool(_K7_START.match(text[:100_000])) and "pdr" in text[:100_000].lower()


def _read_table(text: str, topology: Topology) -> None:
    if _starts_as_k7(text):
        text = re.sub(r"\{[^\n]*", "", text, count=1)
    table = Table(text, topology.origin)
    kinds = ["link table"] if "," in (topology.options.columns or "") else list(_OF_TABLES)
    kind = next(kind for kind in kinds if _OF_TABLES[kind].recognises(table))
    _choose(kind, topology)
    _OF_TABLES[kind].read(table, topology)


def _read_json(text: str, topology: Topology) -> None:
    check_nesting(text, topology.origin)
    try:
        fields = json.loads(text)
    except json.JSONDecodeError as error:
        raise topology.fault(f"line {error.lineno}", f"not valid JSON: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise topology.fault("", "a value in it is far too long or too deep.") from None
    document = Record(fields if isinstance(fields, dict) else {}, "", topology)
    for kind, importer in _OF_JSON.items():
        if importer.recognises(document):
            _choose(kind, topology)
            importer.read(document, topology)
            return
    raise topology.fault(
        "",
        "this JSON is not a NetJSON NetworkGraph, Meshviewer's meshviewer.json with nodes and "
        "links, or OLSR jsoninfo with a topology.",
    )


def _by_label(topology: Topology) -> dict[str, str]:
    """A new name for each node whose label is its own."""
    labels = {name: topology.labels.get(name) or name for name in topology.nodes}
    uses = Counter(labels.values())
    renamed = {}
    for name, label in labels.items():
        is_free = uses[label] == 1 and label not in topology.nodes
        if is_free and len(label) <= MAX_NAME and label.isprintable():
            renamed[name] = label
        else:
            topology.count("Kept the ids of nodes with no label of their own", repr(name))
    return renamed
