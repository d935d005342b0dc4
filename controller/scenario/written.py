"""A scenario as its file or dict says it, before it is checked. A study makes many from one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ...nodes.errors import InputError
from .dotted_keys import with_value
from .inputs import Inputs
from .schema import Document, Section
from .validation import Place, PlacedError, located, validate

FROM_DICT = "scenario"
"""What messages call a scenario that has no file."""

Consent = Callable[[str], bool]
"""Answers a question on whether a plug-in may run."""


def never(question: str) -> bool:
    return False


def always(question: str) -> bool:
    return True


@dataclass(frozen=True)
class Written:
    raw: Mapping[str, Any]
    origin: str
    inputs: Inputs = field(default_factory=Inputs)
    text: str = field(default="", repr=False)
    consents: Consent = never

    def at(self, place: Place, cause: str) -> str:
        """A message that begins with the file, the line and the key."""
        return located(PlacedError(place, cause), self.origin, self.text)

    @contextmanager
    def locating(self, *table: str) -> Iterator[None]:
        """Turns a fault in the document, or in one `table` of it, into a message."""
        try:
            yield
        except PlacedError as error:
            error.place = (*table, *error.place)
            raise InputError(located(error, self.origin, self.text)) from None

    def document(self) -> Document:
        with self.locating():
            document: Document = self._shared("", self.raw, validate(self.raw))
        return document

    def _shared(self, key: str, raw: Any, checked: Any) -> Any:
        """Validation copies every list. Points keep one copy of those that they do not vary."""

        def with_shared_parts() -> Any:
            if isinstance(checked, Section):
                names = {f.alias or name: name for name, f in type(checked).model_fields.items()}
                parts = {names[k]: self._shared(k, raw[k], getattr(checked, names[k])) for k in raw}
                return checked.model_copy(update=parts)
            if key == "flows":
                return [self._shared("flow", *entry) for entry in zip(raw, checked)]
            return checked

        if not isinstance(raw, list | tuple | dict):
            return checked
        # `raw` is kept too, or another object could get its id.
        return self.inputs.once((key, id(raw)), lambda: (raw, with_shared_parts()))[1]

    def with_values(self, values: Mapping[str, object]) -> "Written":
        """By their dotted keys."""
        raw = self.raw
        for key, value in values.items():
            raw = with_value(raw, key, value)
        return replace(self, raw=raw)
