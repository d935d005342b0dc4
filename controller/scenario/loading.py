"""Finds a scenario by path or bundled name, and reads it."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ... import scenarios
from ...nodes.errors import InputError, brief, unknown
from ...nodes.policies.catalog import plugin_named
from ..files.limits import check_nesting
from ..files.reading import NotTextError, read_text, user_path
from ..importers.topology import Topology
from ..model.events import links_after
from .events import build_events, describe
from .file_warnings import file_warnings
from .flows import build_flows
from .from_python import as_parsed
from .inputs import Inputs
from .medium import build_medium, check_paths, check_sources
from .mobility import build_moving_network
from .network import NetworkBuilder, build_bursts, build_constraint, build_network
from .scenario import Scenario
from .slips import with_one_spelling, with_plain_spaces
from .validation import Numbering, PlacedError, located
from .written import FROM_DICT, Consent, Written, always, never

log = logging.getLogger(__name__)

Source = str | os.PathLike[str] | Mapping[str, Any]
"""A scenario's path or bundled name, or a dict with a file's keys."""

_NETWORK_KEY = re.compile(r"^[ \t]*+(\[ *+network\b|network *+(=|\.\w++ *+[=.]))", re.MULTILINE)


def build_placement(written: Mapping[str, Sequence[str]], names: Sequence[str]) -> dict[int, str]:
    """The host of each node that has one."""
    numbering = Numbering(names)
    hosts: dict[int, str] = {}
    for host, placed in written.items():
        for name in placed:
            node = numbering.of(name, ("placement", host))
            if (other := hosts.setdefault(node, host)) != host:
                raise PlacedError(
                    ("placement", host), f"node {name!r} is also placed on {other!r}."
                )
    return hosts


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(scenarios.__file__).parent.glob("*.toml"))}


def load_scenario(
    source: Source, consents: Consent = never, *, needs_flows: bool = True
) -> Scenario:
    scenario = built(read_scenario(source, consents), needs_flows=needs_flows)
    log_read(scenario)
    return scenario


def log_read(scenario: Scenario) -> None:
    nodes, flows = len(scenario.names), len(scenario.flows)
    log.info("Read %s: %d nodes, %d flows.", scenario.origin, nodes, flows)


def read_scenario(source: Source, consents: Consent = never) -> Written:
    """A file of that name goes before a bundled scenario. A dict is the caller's own."""
    if isinstance(source, Mapping):
        with Written({}, FROM_DICT).locating():
            return Written(with_one_spelling(as_parsed(source)), FROM_DICT, consents=always)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is a path, a bundled name or a dict, not {brief(source)}. "
            'A graph goes in a dict: {"network": {"graph": graph}, "flows": [...]}.'
        )
    origin = os.fspath(source)
    path, bundled = user_path(origin), bundled_scenarios()
    if not os.path.isfile(path):
        if origin in bundled:
            path = bundled[origin]
        elif not path.suffix and path.name == origin:
            raise InputError(unknown("scenario", origin, bundled))
    text = with_plain_spaces(read_text(path))
    raw = _parse(text, origin) if text.isascii() else with_one_spelling(_parse(text, origin))
    return Written(raw, origin, Inputs(path.parent), text, consents)


def built(written: Written, *, needs_flows: bool = True) -> Scenario:
    origin, scenario = written.origin, build_scenario(written)
    if needs_flows and not scenario.flows:
        raise InputError(
            f"{origin}: the key 'flows' is missing or empty. Add [[flows]] with from, to and rate."
        )
    return scenario


def is_scenario(source: str) -> bool:
    """Whether a name that a user gave is a scenario's, and not that of a file to import."""
    path = user_path(source)
    if path.suffix == ".toml" or not os.path.exists(path):
        return path.suffix in ("", ".toml")
    if not os.path.isfile(path):
        return source in bundled_scenarios()  # a pipe can be read only once
    try:
        return bool(_NETWORK_KEY.search(read_text(path)))
    except NotTextError:
        return False


def imported_network(topology: Topology) -> NetworkBuilder:
    network = NetworkBuilder()
    try:
        network.take(topology, ())
    except PlacedError as error:
        raise InputError(f"{topology.origin}: {error}") from None
    return network


def _parse(text: str, origin: str) -> dict[str, Any]:
    check_nesting(text, origin)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = ""
        if not origin.endswith(".toml") and not _NETWORK_KEY.search(text):
            advice = " If it is a measured network, `slotmesh import` makes a scenario of it."
        raise InputError(f"{origin}: not valid TOML: {error}.{advice}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{origin}: a value in it is far too long or too deep.") from None


def build_scenario(written: Written) -> Scenario:
    """Check a parsed file, and read those that it names."""
    raw, origin, inputs, document = written.raw, written.origin, written.inputs, written.document()
    try:
        if document.mobility:
            network = build_moving_network(document.mobility, document.network, raw, inputs)
        else:
            network = build_network(document.network, raw, inputs)
        names, model = tuple(network.numbers), network.model()
        logs = network.logs if document.network.replay else {}
        notes = [*network.notes]
        flows, flow_rows, document = build_flows(document, names, model, inputs, notes)
        events = build_events(document.events, names, model)
        bursts = build_bursts(document.network, names, model)
        constraint = build_constraint(document.network, names, None if network.mobility else model)
        if medium := build_medium(document, names, model, links_after(model, events, 0)):
            check_sources(medium, names, flows)
            check_paths(medium, names, model, () if network.mobility else flows)
        placement = build_placement(document.placement, names)
        try:
            has_plugin = plugin_named(document.policy.strip())
        except InputError as error:
            raise PlacedError((), str(error), key="policy") from None
    except PlacedError as error:
        raise InputError(located(error, origin, written.text)) from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    scenario = Scenario(
        written,
        document,
        names,
        inputs.once(("model", model.broadcasts), lambda: model),
        flows,
        constraint,
        placement,
        positions=network.positions,
        notes=tuple(notes),
        event_marks=tuple((event.slot, describe(event, names)) for event in events),
        events=events,
        bursts=bursts,
        replays={node: inputs.interned("log", log) for node, log in logs.items()},
        flow_rows=flow_rows,
        medium=medium,
        mobility=network.mobility,
    )
    if document.gossip.mode != "lossy" and (cause := scenario.why_not_learnable(document)):
        raise InputError(scenario.at(("gossip", "mode"), cause))
    if not has_plugin:
        _ = scenario.policy  # checking a built-in name runs nobody's code
    if scenario.why_no_capacity:
        note = f"There is no load, and the rates are as written: {scenario.why_no_capacity}"
        scenario = replace(scenario, notes=(*scenario.notes, note))
    return replace(scenario, warnings=tuple(file_warnings(scenario, network)))
