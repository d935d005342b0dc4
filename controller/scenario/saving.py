"""Writes a scenario out in full, so that it needs no other file and gives the same digests.

The TOML is laid out for people to read: in full lines, where tomli-w gives each value its own.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import tomli_w

from ...nodes.topology.links import LinkModel
from ..model.movement import Mobility
from ..model.plan import Log
from .scenario import Scenario
from .schema import Section

_WIDTH = 100
_BY_NODE = {"network": ("broadcast", "receptions", "positions"), "mobility": ("tracks",)}
_BY_DISTANCE = ("disc", "path_loss", "positions")

_FIRST_KEYS = {
    *("format", "description", "policy", "seed", "slots", "discipline", "flows", "events"),
    *("gossip", "mode", "period", "placement"),
}
"""Those with defaults that format 1 began with. They are always written."""


def as_toml(document: Mapping[str, Any]) -> str:
    """Tables come after plain values, and otherwise keys keep their order."""
    plain: list[str] = []
    tables: list[str] = []
    for key, value in document.items():
        if isinstance(value, Mapping):
            tables += _table(key, value)
        elif key in ("flows", "events"):
            for entry in value:
                tables += ["", f"[[{key}]]", *_pairs(entry)]
        else:
            plain += _pairs({key: value})
    return "\n".join([*plain, *tables]).lstrip("\n") + "\n"


def _table(name: str, table: Mapping[str, Any]) -> Iterator[str]:
    inner = [key for key in table if key in _BY_NODE.get(name, ())]
    if table:
        yield from ("", f"[{name}]")
    yield from _pairs({key: value for key, value in table.items() if key not in inner})
    for key in inner:
        yield from _table(f"{name}.{key}", table[key])


def _pairs(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        dotted = prefix + _key(key)
        if len(line := f"{dotted} = {_inline(value)}") <= _WIDTH:
            yield line
        elif isinstance(value, Mapping):
            yield from _pairs(value, f"{dotted}.")
        elif isinstance(value, list | tuple):
            yield from (f"{dotted} = [", *_filled(map(_inline, value)), "]")
        else:
            yield line


def _filled(entries: Iterable[str]) -> Iterator[str]:
    line = " "
    for entry in entries:
        if line != " " and len(line) + len(entry) + 2 > _WIDTH:
            yield line
            line = " "
        line += f" {entry},"
    yield line


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, Sequence):
        return f"[{', '.join(map(_inline, value))}]"
    return repr(value).lower()


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)


@lru_cache(maxsize=2**14)
def _quoted(text: str) -> str:
    # A byte-order mark would be dropped when the file is read.
    return tomli_w.dumps({"v": text})[4:-1].replace("\ufeff", "\\uFEFF")


def resolved_toml(scenario: Scenario) -> str:
    return as_toml(resolved_document(scenario))


def resolved_document(scenario: Scenario) -> dict[str, Any]:
    """As its TOML would be read back, but for empty tables and tuples in place of lists."""
    document = scenario.document.model_dump(by_alias=True, exclude_none=True, exclude={"compare"})
    _leave_out_later_defaults(scenario.document, document)
    _leave_out_later_defaults(scenario.document.gossip, document["gossip"])
    if medium := scenario.document.medium:
        # A key that is written out is warned of where it has no effect.
        document["medium"] = {"access": medium.access} | medium.model_dump(exclude_unset=True)
    written = document["network"]
    if scenario.mobility:
        network = {"nodes": scenario.names} | {key: written.get(key) for key in _BY_DISTANCE}
        document["mobility"] = _mobility_keys(scenario, scenario.mobility, document["mobility"])
    else:
        network = network_keys(scenario.names, scenario.model, scenario.positions, scenario.replays)
    if (loss := scenario.document.network.path_loss) and scenario.mobility:
        idle = ["seed"] * (not loss.shadowing) + ["weakest"] * (not loss.fading)
        network["path_loss"] = loss.model_dump(exclude={*idle})
    network["replay"] = bool(scenario.replays)
    network["bursts"] = written.get("bursts")
    network["constraint"] = written.get("constraint") or (
        scenario.constraint and scenario.constraint.kind
    )
    document["network"] = {key: value for key, value in network.items() if value}
    return {key: value for key, value in document.items() if value != []}


def _mobility_keys(
    scenario: Scenario, mobility: Mobility, written: dict[str, Any]
) -> dict[str, Any]:
    """With the tracks in place of the file that they came from."""
    keys = {key: value for key, value in written.items() if key not in ("file", "tracks")}
    if "waypoint" not in keys:
        fixed, tracks = scenario.document.network.positions, zip(scenario.names, mobility.tracks)
        keys["tracks"] = {name: track for name, track in tracks if name not in fixed}
    return keys


def _leave_out_later_defaults(section: Section, keys: dict[str, Any]) -> None:
    """So that a new key changes no fingerprint of a folder that was stored without it."""
    for key, declared in type(section).model_fields.items():
        if key not in _FIRST_KEYS and getattr(section, key) == declared.default:
            keys.pop(key, None)


def network_keys(
    names: Sequence[str],
    model: LinkModel,
    positions: Mapping[int, tuple[float, float]],
    logs: Mapping[int, Log],
) -> dict[str, Any]:
    """The keys of a `[network]` that lists all of this."""
    keys: dict[str, Any] = {"nodes": names, "links": [], "one_way": []}
    keys |= {"broadcast": {}, "receptions": {}}
    chances = [dict(links) if table is None else {} for links, table in model.broadcasts]
    for sender, name in enumerate(names):
        for receiver, p in chances[sender].items():
            if chances[receiver].get(sender) != p:
                keys["one_way"].append([name, names[receiver], p])
            elif sender < receiver:
                keys["links"].append([name, names[receiver], p])
        if sender in logs:
            entries = {members: entry for entry, members in enumerate(dict.fromkeys(logs[sender]))}
            keys["receptions"][name] = {
                "sets": [[names[node] for node in members] for members in entries],
                "order": [entries[members] for members in logs[sender]],
            }
        elif sender in model.tables:
            keys["broadcast"][name] = [
                {"heard_by": [names[node] for node in members], "p": p}
                for members, p in model.tables[sender]
            ]
    keys["positions"] = {names[node]: positions[node] for node in sorted(positions)}
    return {key: value for key, value in keys.items() if value}
