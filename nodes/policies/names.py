"""Reads a policy's name: `name` or `name:key=value,key=value`, where a value may be bracketed."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from math import isfinite
from reprlib import Repr

from ..errors import InputError, unknown

MAX_LENGTH = 20_000
MAX_NESTING = 8

_PLUGIN = re.compile(r"((?:[A-Za-z]:[\\/])?[^:]+\.py)\s*(?::|\Z)(.*)", re.DOTALL)


def parse_name(text: str) -> tuple[str, dict[str, object]]:
    """Split a name from its options. Values become numbers, lists or else text."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a policy's name may have at most {MAX_LENGTH:,} characters.")
    if not "".join(text.split()).isprintable():
        raise InputError("a policy's name must be printable text.")
    name, _, rest = text.partition(":")
    options: dict[str, object] = {}
    for item in _split_options(rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise InputError(f"write each option as key=value, not {brief(item.strip())}.")
        if key in options:
            raise InputError(f"the option {brief(key)} is given twice.")
        options[key] = _parse_value(value)
    return name.strip(), options


def split_plugin(text: str) -> tuple[str | None, str]:
    """The file that `file.py:Class` begins with, or None for a policy of ours; and the rest."""
    found = _PLUGIN.match(text.strip()) if len(text) <= MAX_LENGTH else None
    return (found[1], found[2]) if found and found[1].isprintable() else (None, text)


def check_options(given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(unknown("option", key, known))


def brief(value: object) -> str:
    """A user's value, cut to a length that suits a message."""
    shortener = Repr()
    shortener.maxlevel = 2
    try:
        return shortener.repr(value)
    except ValueError:  # an integer with more digits than Python will write
        return "(too long to show)"


def _split_options(text: str) -> Iterator[str]:
    depth = start = 0
    for position, character in enumerate(text):
        depth += (character == "[") - (character == "]")
        if depth < 0:
            break
        if depth > MAX_NESTING:
            raise InputError(f"brackets may be nested at most {MAX_NESTING} deep.")
        if character == "," and depth == 0:
            yield text[start:position]
            start = position + 1
    if depth:
        raise InputError("its brackets do not match.")
    yield text[start:]


def _parse_value(text: str) -> object:
    if text.startswith("[") and text.endswith("]"):
        try:
            return json.loads(text, parse_float=_finite, parse_constant=_finite)
        except (ValueError, RecursionError):
            return text[1:-1].strip()
    for parse in (int, _finite):
        try:
            return parse(text)
        except ValueError:
            continue
    return text


def _finite(text: str) -> float:
    if not isfinite(number := float(text)):
        raise InputError(f"{text[:40]} is not a finite number.")
    return number
