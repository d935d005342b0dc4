"""Describes a sweep for its folder: the manifest, and a scenario that repeats its first run."""

import platform
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ... import __version__
from ...nodes.policies.catalog import PolicySpec, plugin_named
from ...nodes.topology.links import LinkModel
from ..model.axes import Point, varied_values
from ..model.events import links_after
from ..model.movement import Mobility, MovingLinks, Walk
from ..model.plan import Plan
from ..scenario.policy import cell_class
from ..scenario.saving import resolved_document, resolved_toml
from ..scenario.scenario import Scenario
from ..statistics.counts import bin_edges
from ..store.checksums import fingerprint
from ..store.manifest import Design, Manifest, Moment, NetworkSummary, scenario_fingerprint
from ..store.reading import POINTS, SCENARIO, point_name
from .sweep import Sweep

_LIBRARIES = ("numpy", "scipy", "msgpack", "trio", "matplotlib")
_MOVEMENT_BYTES = 4_000_000
_READS_A_FILE = re.compile(r"\b(?:file|trace)\b")
_NOT_THE_POLICY = "# The first run had another policy, with a function f that no file can hold.\n"
_NOT_THE_CLASS = "# The first run had another policy: a class that was in no file.\n"


def describe(sweep: Sweep, command: str) -> Manifest:
    first = sweep.first
    code = {plan.name: _content(plan.policy) for plan in next(iter(sweep.plans.values()))}
    design = Design(
        scenario=scenario_fingerprint(resolved_document(_as_run(sweep.scenario, first))),
        policies=tuple(code),
        policy_code=fingerprint(code),
        axes=tuple(tuple(dict.fromkeys(own)) for own in zip(*(at.axes for at in sweep.plans))),
        slots=first.slots,
        warmup=first.warmup,
        seed=first.seed,
        seeds=sweep.seeds,
        precision=sweep.precision,
        varied={key: tuple(values) for key, values in varied_values(sweep.plans).items()},
        redraw=bool(sweep.redrawn),
        points=tuple(_fingerprint_at(sweep, point) for point in sweep.by_point if sweep.is_study),
        code=code,
    )
    numbers: dict[NetworkSummary, int] = {}
    by_point = [numbers.setdefault(_network(sweep, at), len(numbers)) for at in design.every_point]
    network, *others = numbers
    return Manifest(
        command=command,
        versions=_versions(),
        design=design,
        max_seeds=sweep.max_seeds,
        network=network,
        auto=sweep.auto,
        warnings=sweep.stored_warnings,
        conditions=len(sweep.plans) if sweep.is_study else 0,
        networks=tuple(others),
        network_numbers=tuple(by_point) if sweep.is_study else (),
    )


def scenario_files(sweep: Sweep) -> dict[str, Callable[[], str]]:
    """What makes the text of each, by its name in the folder."""
    files: dict[str, Callable[[], str]] = {
        SCENARIO: partial(_scenario_text, sweep.scenario, sweep.first)
    }
    # Points that read different files cannot be made from the one scenario.
    if any(_READS_A_FILE.search(point.text) for point in sweep.by_point):
        for point, plans in sweep.by_point.items():
            name = f"{POINTS}/{point_name(point)}.toml"
            files[name] = partial(_scenario_text, sweep.scenarios[point], plans[0])
    return files


def _fingerprint_at(sweep: Sweep, point: Point) -> str:
    scenario, plan = sweep.scenarios[point], sweep.by_point[point][0]
    resolved = scenario_fingerprint(resolved_document(_as_run(scenario, plan)))
    parts = [point, resolved, sweep.is_as_written(point)]
    if point.keys() & {"slots", "warmup"}:
        parts += [plan.slots, plan.warmup]
    varied_code = {
        own.policy.attachments["plugin"]["sha256"]
        for own in sweep.by_point[point]
        if (file := plugin_named(own.policy.name)) and file in point.text
    }
    parts += sorted(varied_code)
    if sweep.redrawn:  # two ways to draw networks may agree on the first
        parts.append(scenario.document.network.model_dump(include={"geometric", "path_loss"}))
    return fingerprint(parts)


def _network(sweep: Sweep, point: Point) -> NetworkSummary:
    scenario, first = sweep.scenarios[point], sweep.by_point[point][0]
    capacity, room = sweep.capacity_at(point), _MOVEMENT_BYTES // len(sweep.by_point)
    return NetworkSummary(
        name=Path(scenario.origin).name,
        description=scenario.document.description,
        capacity=capacity.scale,
        capacity_is_exact=capacity.exact,
        capacity_is_bound=capacity.bound,
        nodes=scenario.names,
        links=tuple(
            (sender, receiver, p)
            for sender, broadcast in enumerate(scenario.model.broadcasts)
            for receiver, p in broadcast.links
        ),
        positions=tuple((node, x, y) for node, (x, y) in sorted(scenario.positions.items())),
        events=scenario.event_marks,
        movement=tuple(_moments(first, first.mobility, room)) if first.mobility else (),
        slot_seconds=first.mobility.slot_seconds if first.mobility else None,
    )


def _moments(plan: Plan, mobility: Mobility, room: int) -> Iterator[Moment]:
    """A moment that takes more than its share of the room stands for the next few bins too."""
    walk, moving = Walk(mobility.tracks), MovingLinks(mobility)
    starts = bin_edges(plan.slots)[:-1]
    place = 0
    while place < len(starts):
        moving.move_to(slot := starts[place])
        links = links_after(LinkModel(moving.broadcasts), plan.events, slot)
        yield (moment := Moment.of(slot, walk.at(mobility.seconds(slot)).tolist(), links))
        place += 1 + len(moment.places + moment.pairs) * len(starts) // room


def _content(policy: PolicySpec) -> dict[str, Any]:
    """A plug-in is known by its code, wherever the file lies."""
    content = dict(policy.attachments)
    if "plugin" in content:
        content["plugin"] = content["plugin"]["sha256"]
    return content


def _scenario_text(scenario: Scenario, first: Plan) -> str:
    return _remark(first.policy) + resolved_toml(_as_run(scenario, first))


def _remark(policy: PolicySpec) -> str:
    """For a policy that no scenario can name."""
    return _NOT_THE_CLASS if cell_class(policy) else _NOT_THE_POLICY * ("f" in policy.attachments)


def _as_run(scenario: Scenario, first: Plan) -> Scenario:
    """With the options of the first run written in, so that `slotmesh run` repeats it."""
    given: dict[str, Any] = {}
    given["warmup"] = None if first.warmup == first.slots // 10 else first.warmup
    given["load"] = None if first.flows == scenario.flows else first.load
    if not _remark(first.policy):
        given["policy"] = first.policy.name
    return replace(scenario, document=scenario.document_of(first).model_copy(update=given))


def _versions() -> dict[str, str]:
    versions = {"slotmesh": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            continue
    return versions | {"system": f"{platform.system()} {platform.machine()}"}
