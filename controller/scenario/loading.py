"""Finds a scenario by path or bundled name, and reads it."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ... import scenarios
from ...nodes.errors import InputError, unknown
from ..policy_choice import choose_policy
from ..reading import read_text
from .bursts import build_bursts
from .constraints import build_constraint
from .events import build_events, describe
from .flows import build_flows
from .network import build_network
from .placement import build_placement
from .scenario import Scenario
from .validation import PlacedError, validate


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(scenarios.__file__).parent.glob("*.toml"))}


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """A file of that name goes before a bundled scenario."""
    origin = os.fspath(source)
    path, bundled = Path(origin), bundled_scenarios()
    if not os.path.isfile(path):
        if origin in bundled:
            path = bundled[origin]
        elif not path.suffix and path.name == origin:
            raise InputError(unknown("scenario", origin, bundled))
    try:
        raw = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{origin}: not valid TOML: {error}.") from None
    return build_scenario(raw, origin, path.parent)


def build_scenario(raw: Mapping[str, Any], origin: str, folder: Path) -> Scenario:
    """Check a parsed file. Paths in it are relative to `folder`."""
    try:
        document = validate(raw)
        network = build_network(document.network, raw["network"], folder)
        names, model = tuple(network.numbers), network.model()
        flows, document = build_flows(document, names, model, folder)
        events = build_events(document.events, names, model)
        bursts = build_bursts(document.network, names, model)
        constraint = build_constraint(document.network, names, model)
        placement = build_placement(document.placement, names)
        policy = choose_policy(document.policy, folder, model, constraint)
    except (PlacedError, InputError) as error:
        raise InputError(f"{origin}: {error}") from None
    return Scenario(
        origin,
        document,
        names,
        model,
        flows,
        policy,
        constraint,
        placement,
        event_marks=tuple((event.slot, describe(event, names)) for event in events),
        events=events,
        bursts=bursts,
        replays=network.logs if document.network.replay else {},
    )
