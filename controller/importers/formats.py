"""Chooses the importer by what a file holds, never by its name."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...nodes.errors import InputError
from ..files.limits import MAX_NAME
from ..files.reading import decode_legacy, names_its_encoding, read_bytes
from .cells import are_floats
from .checks import check_options, doubt, find_idle_options, options_for
from .graphs import cooja, dot, edge_list, gml, graphml, node_link
from .headings import RECEIVERS, SENDERS
from .options import ReadOptions, setting
from .protocols import babel, batman, meshviewer, netjson, olsr
from .records import Record, parse_json
from .tables import k7, link_table, matrix, matrix_market, mercator, receptions
from .tables.json_tables import json_table
from .tables.sheets import holds_sheets, open_sheet
from .tables.table import Table
from .tables.text import delimited_table, is_literal, literal_table
from .topology import Topology

# How each format is recognised, and how it is read. The first that recognises a file reads it.
_OF_TEXT = (
    *((m.recognises, m.read) for m in (cooja, graphml, matrix_market, gml, dot, babel, edge_list)),
    (olsr.is_txtinfo, olsr.read_txtinfo),
)
_OF_JSON = (
    *((module.recognises, module.read) for module in (netjson, olsr, meshviewer, node_link)),
    (batman.is_vis, batman.read_vis),
    (batman.is_graph, batman.read_graph),
)
_HTTP_HEADER = re.compile(r"HTTP/\d[^\n]*+\n([\w-]++:[^\n]*+\n){0,100}+")
# The line of JSON above a K7 trace or a Mercator log, after any title.
_PREAMBLE = re.compile(
    r'((?:[^{}\[\n]*+\n){0,20}+)[ \t]*+("?\{[^\n]*\}"?)[ \t,;]*+(?=\n\s*+[^{}\[\]])'
)
_JSON_START = re.compile(r'(\s*+//[^\n]*+)*+\s*+(\{|\[\s*+[\[{"])')


def read_topology(
    path: Path, options: ReadOptions | None = None, read: Callable[[Path], bytes] = read_bytes
) -> Topology:
    options, data = options or ReadOptions(), read(path)
    _read(data, topology := Topology(str(path), options))
    if are_floats(topology.nodes):  # only all the names together show that 1.0 is node 1
        _read(data, topology := Topology(str(path), options, has_floats=True))
        topology.remark("The names are all whole numbers, so one written like 1.0 is taken as 1.")
    check_options(topology)
    topology.finish()
    if options.labels:
        topology.rename(_by_label(topology))
    doubt(topology, options_for(topology.kind))
    find_idle_options(topology)
    return topology


def _read(data: bytes, topology: Topology) -> None:
    origin, options = topology.origin, topology.options
    if holds_sheets(data):
        topology.used.add("sheet")
        sheet = None if options.sheet is None else str(options.sheet)
        _read_table(open_sheet(data, origin, sheet, _is_likely), {}, topology)
        return
    text, is_guessed = decode_legacy(data, origin, options.encoding)
    if is_guessed:
        other = setting("encoding", "NAME")
        topology.remark(f"It is not UTF-8, and is taken as Windows-1252. For another, use {other}.")
    if not names_its_encoding(data) and (not data.isascii() or len(text) < len(data) // 2 + 2):
        topology.used.add("encoding")
    if header := _HTTP_HEADER.match(text):  # as a router's answer has, if it was saved with nc
        text = "\n" * header[0].count("\n") + text[header.end() :]
    if not text.strip():
        raise topology.fault("", "the file is empty.")
    _read_text(text, topology)


def _read_text(text: str, topology: Topology) -> None:
    origin = topology.origin
    preamble = _PREAMBLE.match(text[:100_000])
    if preamble and re.search("pdr|pkctr", text[:100_000], re.IGNORECASE):
        fields = _preamble_fields(preamble[2], topology)
        rest = preamble[1] + text[preamble.end() :]
        _read_table(delimited_table(rest, origin), fields, topology)
    elif is_literal(text) and "{" not in text:
        _read_table(literal_table(text, origin), {}, topology)
    elif _JSON_START.match(text):
        _read_json(parse_json(text, topology), topology)
    elif read := next((read for recognises, read in _OF_TEXT if recognises(text)), None):
        read(text, topology)
    else:
        _read_table(delimited_table(text, origin), {}, topology)


def _preamble_fields(line: str, topology: Topology) -> Mapping[str, Any]:
    """A spreadsheet splits the line into cells, and saves those with its own quotes and marks."""
    spellings = [line]
    for separator in ",;\t":
        with suppress(csv.Error):
            spellings.append(",".join(next(csv.reader([line], delimiter=separator))))
    for spelling in spellings:
        with suppress(InputError):
            if isinstance(fields := parse_json(spelling, topology), dict):
                return {key.strip().lower(): value for key, value in fields.items()}
    topology.remark("Its first line is not valid JSON, and is not read.")
    return {}


def _read_table(table: Table, preamble: Mapping[str, Any], topology: Topology) -> None:
    """`preamble` is the line of JSON above it, if there is one."""
    options, remarks = topology.options, table.remarks
    topology.origin = table.origin
    if "," in (options.columns or ""):
        link_table.read(table, topology)
    elif k7.recognises(table := table.without_margin(), preamble):
        k7.read(table, preamble, topology)
    elif mercator.recognises(table, preamble):
        mercator.read(table, preamble, topology)
    elif receptions.recognises(table):
        receptions.read(table, topology)
    elif matrix.recognises(table, is_sure=options.senders is not None):
        matrix.read(table, topology)
    else:
        link_table.read(table, topology)
    for remark in remarks | table.remarks:
        topology.remark(remark)


def _is_likely(table: Table) -> bool:
    """Whether a sheet shows by its headings or its shape that it holds a network."""
    table = table.without_margin()
    return table.header(SENDERS, RECEIVERS) is not None or matrix.recognises(table)


def _read_json(parsed: Any, topology: Topology) -> None:
    document = Record(parsed if isinstance(parsed, dict) else {"lines": parsed}, "", topology)
    if read := next((read for recognises, read in _OF_JSON if recognises(document)), None):
        read(document, topology)
    elif batman.are_vis_lines(parsed):
        batman.read_vis_lines(document, topology)
    elif table := json_table(parsed, topology):
        _read_table(table, {}, topology)
    else:
        raise topology.fault(
            "",
            "this JSON is not a table, a node-link graph, a NetJSON NetworkGraph, meshviewer.json "
            "or graph.json with nodes and links, batadv-vis's, or OLSR jsoninfo with a topology.",
        )


def _by_label(topology: Topology) -> dict[str, str]:
    """A new name for each node whose label is its own."""
    labels = {name: topology.labels.get(name) or name for name in topology.nodes}
    if all(label == name for name, label in labels.items()):
        return {}
    topology.used.add("labels")
    uses = Counter(labels.values())
    renamed = {}
    for name, label in labels.items():
        is_free = uses[label] == 1 and label not in topology.nodes
        if is_free and len(label) <= MAX_NAME and label.isprintable():
            renamed[name] = label
        else:
            topology.count("Kept the ids of nodes with no label of their own", repr(name))
    return renamed
