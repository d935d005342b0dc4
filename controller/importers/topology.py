"""What an importer fills in: nodes, links and places, and all that it left out or assumed."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from ...nodes.errors import InputError
from ..limits import MAX_LINKS, MAX_NAME, MAX_NODES
from .options import ReadOptions, Repeats, setting

Ends = tuple[str, str]
_NOT_RADIO = {"vpn", "tunnel", "other", "cable", "wired", "ethernet", "fiber", "fibre", "virtual"}


class Topology:
    """`place`, in each method, says where in the file a thing stands: `line 7`, `links[3]`."""

    def __init__(self, origin: str, options: ReadOptions) -> None:
        self.origin = origin
        self.options = options
        self.kind = ""
        self.nodes: dict[str, None] = {}
        """In order."""
        self.logs: dict[str, list[tuple[str, ...]]] = {}
        """For a reception log: who heard each broadcast of each sender."""
        self.positions: dict[str, tuple[float, float]] = {}
        self.labels: dict[str, str] = {}
        self.gateways: set[str] = set()
        self.repeats: Repeats | None = options.repeats
        self._stated: dict[Ends, tuple[float, int]] = {}
        self._implied: dict[Ends, tuple[float, int]] = {}
        self._remarks: list[str] = []
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def fault(self, place: str, cause: str) -> InputError:
        return InputError(f"{self.origin}{place and ', '}{place}: {cause}")

    def remark(self, note: str) -> None:
        if note not in self._remarks:
            self._remarks.append(note)

    def count(self, what: str, example: str) -> None:
        """Note one more of a kind, such as `Left out self-loops`."""
        self._counts[what] += 1
        self._examples.setdefault(what, example)

    @property
    def notes(self) -> tuple[str, ...]:
        counted = (
            f"{what}: {n:,} ({'the first: ' if n > 1 else ''}{self._examples[what]})."
            for what, n in self._counts.items()
        )
        return (*self._remarks, *counted)

    def node(self, name: str, place: str) -> None:
        if name in self.nodes:
            return
        if not 0 < len(name) <= MAX_NAME:
            raise self.fault(place, f"a node's name must have 1 to {MAX_NAME} characters.")
        if any("\ud800" <= character <= "\udfff" for character in name):
            raise self.fault(place, f"the name {name!r} is not valid Unicode.")
        if len(self.nodes) == MAX_NODES:
            raise self.fault(place, f"a network may have at most {MAX_NODES:,} nodes.")
        self.nodes[name] = None

    def link(self, ends: Ends, p: float, place: str, back: float | None = None) -> None:
        """`back` is what this implies for the other direction, should the file not state that."""
        for name in ends:
            self.node(name, place)
        if ends[0] == ends[1]:
            self.count("Left out links from a node to itself", place)
            return
        self._add(self._stated, ends, p, place)
        if back is not None:
            self._add(self._implied, (ends[1], ends[0]), back, place)

    def is_listed(self, ends: Ends, listed: Collection[str], place: str) -> bool:
        if unlisted := [name for name in ends if name not in listed]:
            self.count("Left out links to unlisted nodes", f"{unlisted[0][:40]!r}, {place}")
        return not unlisted

    def is_radio(self, kind: object, place: str) -> bool:
        """For formats in which a link's type is optional."""
        if is_wired := str(kind).strip().lower() in _NOT_RADIO:
            self.count("Left out tunnels and cables", place)
        return not is_wired

    def links(self) -> Iterator[tuple[str, str, float]]:
        """Each direction that can carry something."""
        return ((*ends, p) for ends, p in self._chances() if p > 0)

    def finish(self) -> None:
        for (sender, receiver), p in self._chances():
            if p == 0:
                self.count("Left out dead directions, of probability 0", f"{sender} to {receiver}")
        for (sender, receiver), (_, count) in self._stated.items():
            if count > 1 and self.repeats:
                what = f"Took the {self.repeats} value for links that are given more than once"
                self.count(what, f"{sender} to {receiver}")
        if not any(self.links()) and not any(map(any, self.logs.values())):
            raise self.fault("", " ".join(["it has no radio link that works.", *self.notes]))

    def rename(self, names: Mapping[str, str]) -> None:
        def new(name: str) -> str:
            return names.get(name, name)

        self.nodes = dict.fromkeys(map(new, self.nodes))
        self.gateways = set(map(new, self.gateways))
        self.positions = {new(name): point for name, point in self.positions.items()}
        self.labels = {label: name for name, label in names.items()}
        self._stated, self._implied = (
            {(new(sender), new(receiver)): value for (sender, receiver), value in seen.items()}
            for seen in (self._stated, self._implied)
        )

    def _chances(self) -> Iterator[tuple[Ends, float]]:
        for ends, (value, count) in (self._implied | self._stated).items():
            yield ends, value / count if self.repeats == "mean" else value

    def _add(self, seen: dict[Ends, tuple[float, int]], ends: Ends, p: float, place: str) -> None:
        if ends not in seen:
            if len(seen) == MAX_LINKS:
                raise self.fault(place, f"a network may have at most {MAX_LINKS:,} directed links.")
            seen[ends] = p, 1
            return
        earlier, count = seen[ends]
        if self.repeats is None and p != earlier:
            raise self.fault(
                place,
                f"the link from {ends[0]!r} to {ends[1]!r} is given as {earlier:g} and as {p:g}. "
                f"Say which to keep: best, worst, last or {setting('repeats', 'mean')}.",
            )
        folded = {"best": max(earlier, p), "worst": min(earlier, p), "mean": earlier + p}
        seen[ends] = folded.get(self.repeats or "last", p), count + 1
