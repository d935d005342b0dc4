"""Lays a scenario out as TOML for people to read: full lines, where tomli-w gives a value each."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import tomli_w

_WIDTH = 100
_BY_NODE = ("broadcast", "receptions", "positions")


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
    inner = [key for key in table if name == "network" and key in _BY_NODE]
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
