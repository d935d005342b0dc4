"""GraphML. It is read with expat, which gives line numbers and lets us stop at a limit."""

from dataclasses import dataclass, field
from xml.parsers import expat

from ..limits import MAX_COORDINATE, MAX_LINKS, MAX_NESTING, MAX_VALUES
from .globe import place_on_map
from .records import Record
from .topology import Topology
from .values import Scale, choose_heading

_NOT_QUALITY = ("id", "key", "type", "label", "name", "description", "url")


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    place: str
    text: list[str] = field(default_factory=list)
    data: dict[str, str] = field(default_factory=dict)


class _Reader:
    def __init__(self, text: str, topology: Topology) -> None:
        self.nodes: list[_Element] = []
        self.edges: list[_Element] = []
        self._topology = topology
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._open: list[_Element] = []
        if text.count("<") + text.count("=") > MAX_VALUES:
            raise topology.fault("", f"a file may hold at most {MAX_VALUES:,} lines and values.")
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1].text.append(text)
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._refuse_declaration
        parser.buffer_text = True
        self._skipped = text[: len(text) - len(text.lstrip())].count("\n")
        try:
            parser.Parse(text.lstrip().encode(errors="replace"), True)
        except expat.ExpatError as error:
            cause = f"not valid XML: {expat.ErrorString(error.code)}."
            raise topology.fault(self._place(), cause) from None

    def _place(self) -> str:
        return f"line {self._parser.CurrentLineNumber + self._skipped}"

    def _refuse_declaration(self, *_: object) -> None:
        raise self._topology.fault(self._place(), "declarations in a DOCTYPE are not read.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag.rpartition(":")[2], attributes, self._place())
        if not self._open and element.tag != "graphml":
            raise self._topology.fault("", f"this is XML, but <{tag[:40]}> and not GraphML.")
        if len(self._open) == MAX_NESTING:
            cause = f"values may be nested at most {MAX_NESTING} deep."
            raise self._topology.fault(element.place, cause)
        if element.tag in self._defaults and self._open[-1].tag == "graph":
            element.data |= self._defaults[element.tag]
            if element.tag == "node":
                self._topology.node(attributes.get("id", "").strip(), element.place)
                self.nodes.append(element)
            else:
                self._edge(element)
        elif element.tag == "hyperedge":
            self._topology.count("Left out hyperedges", element.place)
        self._open.append(element)

    def _edge(self, edge: _Element) -> None:
        if len(self.edges) == MAX_LINKS:
            cause = f"a network may have at most {MAX_LINKS:,} directed links."
            raise self._topology.fault(edge.place, cause)
        if (default := self._open[-1].attributes.get("edgedefault")) is None:
            self._topology.remark("The graph has no edgedefault, and is taken as undirected.")
        edge.attributes.setdefault("directed", "true" if default == "directed" else "false")
        self.edges.append(edge)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        attributes, text = element.attributes, "".join(element.text).strip()
        if element.tag == "key":
            key = attributes.get("id", "")
            name = self._names[key] = attributes.get("attr.name", key)
            for kind, defaults in self._defaults.items():
                if "default" in element.data and attributes.get("for", "all") in (kind, "all"):
                    defaults[name] = element.data["default"]
                    if len(defaults) > 64:
                        raise self._topology.fault(element.place, "at most 64 keys have defaults.")
        elif element.tag == "default":
            self._open[-1].data["default"] = text
        elif element.tag == "data" and text:
            key = attributes.get("key", "")
            self._open[-1].data[self._names.get(key, key)] = text


def read(text: str, topology: Topology) -> None:
    graph = _Reader(text, topology)
    _read_nodes(graph.nodes, topology)
    if not graph.edges:
        return
    headings = list(dict.fromkeys(name for edge in graph.edges for name in edge.data))
    heading = choose_heading([h for h in headings if h.lower() not in _NOT_QUALITY], topology, "")
    scale = Scale(topology, heading)
    for edge in graph.edges:
        source, target = (edge.attributes.get(end, "").strip() for end in ("source", "target"))
        is_radio = topology.is_radio(edge.data.get("type"), edge.place)
        if not is_radio or not topology.is_listed((source, target), topology.nodes, edge.place):
            continue
        if heading not in edge.data:
            raise topology.fault(edge.place, f"the edge has no {heading!r}.")
        p = scale.read(edge.data[heading], edge.place)
        back = p if topology.options.both_ways or scale.is_etx else None
        topology.link((source, target), p, edge.place, back)
        if edge.attributes["directed"] not in ("true", "1") and source != target:
            topology.link((target, source), p, edge.place)
            topology.remark("An undirected edge is taken as the same probability each way.")
    scale.finish()


def _read_nodes(nodes: list[_Element], topology: Topology) -> None:
    degrees, points = {}, {}
    for element in nodes:
        name = element.attributes["id"].strip()
        node = Record({k.lower(): v for k, v in element.data.items()}, element.place, topology)
        topology.labels[name] = node.text("label") or node.text("name")
        degrees[name] = node.degrees()
        if node.text("x") and node.text("y"):
            points[name] = node.number("x"), node.number("y")
            if max(map(abs, points[name])) > MAX_COORDINATE:
                raise topology.fault(node.place, f"x and y may be at most {MAX_COORDINATE:,}.")
    place_on_map(degrees, topology)
    topology.positions = topology.positions or points
