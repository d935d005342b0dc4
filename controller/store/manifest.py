"""`experiment.json`: what a folder holds, how it was made, and all that a report needs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from pydantic import TypeAdapter

from ...nodes.topology.links import LinkModel
from ..model.axes import AXES, FIRST_AXES, Point, Value, value_text
from ..statistics.results import FORMAT, as_json
from .checksums import fingerprint

# These change no result or, like the axes, are in `Design` with the values that options gave them.
_NOT_THE_SCENARIO = ("description", "placement", "policy", "seed", "slots", "warmup")
_OF_A_STUDY = ("varied", "redraw", "points", "earlier", "conditions", "networks", "network_numbers")
"""These are stored only where they say something, so no other folder's fingerprint changes."""


@dataclass(frozen=True)
class Design:
    """What decides the results. Two commands with one design are the same experiment."""

    scenario: str
    """A fingerprint of the resolved scenario."""
    policies: tuple[str, ...]
    policy_code: str
    """A fingerprint of what the policies' names refer to, such as plug-ins."""
    axes: tuple[tuple[Any, ...], ...]
    """The values on each of the `AXES`."""
    slots: int
    warmup: int
    seed: int
    seeds: int
    precision: float | None
    varied: dict[str, tuple[Value, ...]] = field(default_factory=dict)
    redraw: bool = False
    points: tuple[str, ...] = ()
    """With either of those: a fingerprint of each point's scenario, which stand for `scenario`."""
    earlier: tuple[str, ...] = ()
    """The fingerprints of the smaller designs that it has grown from. Their runs are its own."""
    code: dict[str, Any] = field(default_factory=dict, compare=False)
    """What `policy_code` is a fingerprint of, by policy.

    slotmesh 0.1.0 did not store it. A missing one is taken as empty, as for a built-in policy.
    """

    @property
    def loads(self) -> tuple[float, ...]:
        return self.axes[0]

    def to_json(self) -> dict[str, Any]:
        """Each axis has a key of its own."""
        stored: dict[str, Any] = {}
        for key, value in as_json(self).items():
            stored |= zip((a.stored_as for a in AXES), value) if key == "axes" else {key: value}
        for axis, values in zip(AXES, self.axes):
            if values == (axis.usual,):
                del stored[axis.stored_as]
        return {key: value for key, value in stored.items() if value or key not in _OF_A_STUDY}

    @property
    def every_point(self) -> list[Point]:
        return [Point(zip(self.varied, values)) for values in product(*self.varied.values())]

    def _in_any_order(self) -> dict[str, Any]:
        """All that decides the results, with the parts of a study first."""
        parts = {k: sorted(v) if isinstance(v, list) else v for k, v in self.to_json().items()}
        parts.pop("earlier", None)
        parts.pop("code")
        if not self.points:
            return parts
        # What only the first point has is in `points`, whichever comes first.
        length = {"slots", "warmup"} if self.varied.keys() & {"slots", "warmup"} else set()
        own = {k: v for k, v in parts.items() if k not in {"scenario", "varied", *length}}
        values = {f"values of {k}": sorted(map(value_text, v)) for k, v in self.varied.items()}
        return values | {key: own[key] for key in ("seed", "points")} | own

    @property
    def fingerprint(self) -> str:
        return fingerprint(self._in_any_order())

    def difference(self, asked: "Design", *, may_grow: bool = False) -> str | None:
        """The first way in which `asked` is another experiment than this stored one.

        With `may_grow`, more seeds, policies or values make no difference.
        """
        if self.varied.keys() != asked.varied.keys():
            there, here = (_text([*own.varied] or None) for own in (self, asked))
            return f"vary: {there} there, {here} here"
        if self.redraw != asked.redraw:
            return "redraw: " + ("on there, off here" if self.redraw else "off there, on here")
        usual = {axis.stored_as: [axis.usual] for axis in AXES[FIRST_AXES:]}
        held, wanted = usual | self._in_any_order(), usual | asked._in_any_order()
        if may_grow:
            wanted["policy_code"] = fingerprint({n: asked.code.get(n, {}) for n in self.policies})
        for name in held:
            if held[name] == wanted[name] or (may_grow and _grows(name, held[name], wanted[name])):
                continue
            if name == "scenario":
                return "the scenario is not the same"
            if name == "points":
                return "the scenario or its rates are not the same"
            if name == "policy_code":
                return "a policy's code is not the same"
            return f"{name}: {_text(held[name])} there, {_text(wanted[name])} here"
        return None


def _grows(name: str, held: Any, wanted: Any) -> bool:
    if name == "precision":
        return wanted is not None and wanted < (held or 1)
    return set(held) <= set(wanted) if isinstance(held, list) else name == "seeds" and wanted > held


@dataclass(frozen=True)
class AutoLength:
    """What `--slots auto` was asked for."""

    least_slots: int
    max_slots: int
    warmup: int | None
    """The user's own, which is kept."""


@dataclass(frozen=True)
class Invocation:
    command: str
    versions: dict[str, str]


@dataclass(frozen=True)
class Moment:
    """A moving network in one slot. Its lists are kept as text, which takes far less room."""

    slot: int
    places: str
    pairs: str

    @classmethod
    def of(cls, slot: int, positions: Iterable[Sequence[float]], links: LinkModel) -> "Moment":
        best: dict[tuple[int, int], float] = {}
        for sender, broadcast in enumerate(links.broadcasts):
            for receiver, p in broadcast.links:
                pair = (sender, receiver) if sender < receiver else (receiver, sender)
                best[pair] = max(best.get(pair, 0.0), p)
        return cls(
            slot,
            " ".join(f"{x:.9g},{y:.9g}" for x, y, *_ in positions),
            " ".join(f"{one},{other},{p:.3g}" for (one, other), p in best.items()),
        )

    @property
    def positions(self) -> list[tuple[float, float]]:
        """Each node's x and y."""
        return [(float(x), float(y)) for x, y in (own.split(",") for own in self.places.split())]

    @property
    def links(self) -> list[tuple[int, int, float]]:
        """Each linked pair once, the lower number first, with the better of its two directions."""
        pairs = (pair.split(",") for pair in self.pairs.split())
        return [(int(one), int(other), float(p)) for one, other, p in pairs]


@dataclass(frozen=True)
class NetworkSummary:
    """As much of the scenario as a report shows. Nodes go by number."""

    name: str
    description: str
    capacity: float
    capacity_is_exact: bool
    nodes: tuple[str, ...]
    links: tuple[tuple[int, int, float], ...]
    positions: tuple[tuple[int, float, float], ...]
    events: tuple[tuple[int, str], ...]
    capacity_is_bound: bool = False
    movement: tuple[Moment, ...] = ()
    """At the start of each time bin, with events in force. A large network has it for fewer."""
    slot_seconds: float | None = None
    """With movement."""


@dataclass(frozen=True, kw_only=True)
class Manifest:
    format: int = FORMAT
    command: str
    versions: dict[str, str]
    resumed_by: tuple[Invocation, ...] = ()
    """Later commands that played runs here, where they differ from the first."""
    design: Design
    max_seeds: int
    network: NetworkSummary
    """In a study, that of the first point and seed."""
    auto: AutoLength | None = None
    """Where `--slots auto` chose the length."""
    warnings: tuple[str, ...] = ()
    """On the settings."""
    conditions: int = 0
    """How many a study has. Its loads may follow from its points, so they are no product."""
    networks: tuple[NetworkSummary, ...] = ()
    """A study's other networks, on the first seed."""
    network_numbers: tuple[int, ...] = ()
    """For `every_point` of a study: 0 for `network`, and from 1 for `networks`."""

    def networks_by_point(self) -> dict[Point, NetworkSummary]:
        networks, numbers = (self.network, *self.networks), self.network_numbers or (0,)
        return {point: networks[number] for point, number in zip(self.design.every_point, numbers)}

    def to_json(self) -> dict[str, Any]:
        stored = as_json(self) | {"design": self.design.to_json()}
        return {key: value for key, value in stored.items() if value or key not in _OF_A_STUDY}

    @staticmethod
    def from_json(document: dict[str, Any]) -> "Manifest":
        design = document["design"]
        design["axes"] = [design.pop(axis.stored_as, [axis.usual]) for axis in AXES]
        return TypeAdapter(Manifest).validate_python(document)

    @property
    def releases(self) -> list[str]:
        """The releases of slotmesh that have stored runs here, in order of first use."""
        used = self.versions, *(later.versions for later in self.resumed_by)
        return [*dict.fromkeys(own["slotmesh"] for own in used)]

    def revised(self, asked: "Manifest", with_runs: Collection[str], may_drop: bool) -> "Manifest":
        """A policy with no stored run may have been mended since, or with `may_drop` given up."""
        if not self.obstacle(asked):
            return self
        code = {
            name: (self if name in with_runs else asked).design.code.get(name, {})
            for name in self.design.policies
            if name in with_runs or name in asked.design.code or not may_drop
        }
        design = replace(self.design, policies=tuple(code), policy_code=fingerprint(code))
        return replace(self, design=design)

    def resumed(self, later: "Manifest") -> "Manifest":
        first, latest = (Invocation(each.command, each.versions) for each in (self, later))
        added = () if latest in (first, *self.resumed_by) else (latest,)
        max_seeds = max(self.max_seeds, later.max_seeds)
        return replace(self, resumed_by=self.resumed_by + added, max_seeds=max_seeds)

    def has_grown_from(self, asked: "Manifest") -> bool:
        own, theirs = self.design, asked.design
        is_earlier = theirs.fingerprint in own.earlier and theirs.fingerprint != own.fingerprint
        return is_earlier and not asked.obstacle(self)

    def obstacle(self, asked: "Manifest") -> str | None:
        """Why this stored experiment is neither the one that is asked for, nor a part of it."""
        if difference := self.design.difference(asked.design, may_grow=True):
            return difference
        if asked.max_seeds < self.max_seeds:
            return f"max-seeds: {self.max_seeds} there, {asked.max_seeds} here"
        networks = asked.networks_by_point()
        for point, held in self.networks_by_point().items():
            if networks[point].capacity != held.capacity:
                return f"capacity: {held.capacity} there, {networks[point].capacity} here"
        return None

    def grown(self, asked: "Manifest") -> "Manifest":
        earlier = *self.design.earlier, self.design.fingerprint
        return replace(
            asked,
            command=self.command,
            versions=self.versions,
            resumed_by=self.resumed(asked).resumed_by,
            design=replace(asked.design, scenario=self.design.scenario, earlier=earlier),
        )


def scenario_fingerprint(resolved: dict[str, Any]) -> str:
    document = {k: {**own} if isinstance(own, dict) else own for k, own in resolved.items()}
    for path in *_NOT_THE_SCENARIO, *(axis.path for axis in AXES):
        table, _, key = path.rpartition(".")
        (document.get(table, {}) if table else document).pop(key, None)
    return fingerprint({key: value for key, value in document.items() if value != {}})


def _text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value))[:200]
    return "none" if value is None else str(value)
