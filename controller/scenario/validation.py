"""Checks a document against the schema, and puts the first fault into a plain sentence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ...nodes.errors import unknown
from .schema import Document

Place = tuple[str | int, ...]

_CAUSES = {
    "greater_than": "must be above {gt:,}",
    "greater_than_equal": "must be at least {ge:,}",
    "less_than": "must be below {lt:,}",
    "less_than_equal": "must be at most {le:,}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "string_type": "must be text in quotes",
    "list_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "literal_error": "must be {expected}",
    "too_short": "must have at least {min_length} entry",
    "string_too_short": "must have at least {min_length} character",
}


class PlacedError(Exception):
    """A fault in a document. Whoever knows where the document came from adds that."""

    def __init__(self, place: Place, cause: str) -> None:
        self.place = place
        self.cause = cause

    def __str__(self) -> str:
        path = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in self.place)
        return f"{path.removeprefix('.')}: {self.cause}" if path else self.cause


def validate(raw: Mapping[str, Any]) -> Document:
    try:
        return Document.model_validate(raw)
    except ValidationError as error:
        # A mistyped key also leaves a key missing, and is the one to point at.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place, kind = fault["loc"], fault["type"]
    if kind == "extra_forbidden":
        raise PlacedError(place[:-1], unknown("key", str(place[-1]), _keys_at(place[:-1])))
    if place[1:2] in (("links",), ("one_way",)) and len(place) > 2:
        if kind in ("missing", "too_long", "tuple_type"):
            raise PlacedError(place[:3], 'a link is written ["sender", "receiver", probability].')
        if kind.endswith("than_equal"):
            raise PlacedError(place[:3], f"a probability is from 0 to 1, not {fault['input']}.")
    if kind == "missing":
        raise PlacedError(place[:-1], f"the key {place[-1]!r} is missing.")
    cause = _CAUSES[kind].format(**fault.get("ctx", {})) if kind in _CAUSES else fault["msg"]
    raise PlacedError(place, f"{cause}, not {repr(fault['input'])[:60]}.")


def _keys_at(place: Sequence[str | int]) -> list[str]:
    section: type[BaseModel] = Document
    for step in place:
        if field := section.model_fields.get(str(step)):
            section = next(_sections_in(field.annotation), section)
    return [field.alias or name for name, field in section.model_fields.items()]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for part in get_args(annotation):
        yield from _sections_in(part)
    if (
        not get_args(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        yield annotation
