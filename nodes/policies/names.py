"""Reads a policy's name: `name` or `name:key=value,key=value`, where a value may be bracketed."""

import json
from collections.abc import Iterator
from math import isfinite

from ..errors import InputError

MAX_NESTING = 8


def parse_name(text: str) -> tuple[str, dict[str, object]]:
    """Split a name from its options. Values become numbers, lists or else text."""
    name, _, rest = text.partition(":")
    options: dict[str, object] = {}
    for item in _split_options(rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise InputError(f"write each option as key=value, not {item.strip()!r}.")
        if key in options:
            raise InputError(f"the option {key!r} is given twice.")
        options[key] = _parse_value(value)
    return name.strip(), options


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
        except ValueError:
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
