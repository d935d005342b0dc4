"""Reads the objects in a JSON file, where any value may be missing or of the wrong type."""

from collections.abc import Iterator
from typing import Any

from .table import number_in
from .topology import Topology
from .values import probability


class Record:
    def __init__(self, fields: dict[str, Any], place: str, topology: Topology) -> None:
        self.fields = fields
        self.place = place
        self._topology = topology

    def records(self, key: str) -> Iterator["Record"]:
        if not isinstance(entries := self.fields.get(key), list):
            raise self._topology.fault(self.place, f"expected a list under {key!r}.")
        for number, entry in enumerate(entries, 1):
            if not isinstance(entry, dict):
                raise self._topology.fault(f"{key}[{number}]", "expected an object.")
            yield Record(entry, f"{key}[{number}]", self._topology)

    def inner(self, key: str) -> "Record":
        """The object under a key, or an empty one."""
        found = self.fields.get(key)
        return Record(found if isinstance(found, dict) else {}, self.place, self._topology)

    def text(self, key: str) -> str:
        """Empty where there is none."""
        value = self.fields.get(key)
        return str(value).strip() if type(value) in (str, int) else ""

    def name(self, key: str) -> str:
        if not (name := self.text(key)):
            raise self._topology.fault(self.place, f"expected a node's name under {key!r}.")
        return name

    def number(self, key: str) -> float:
        value = self.fields.get(key)
        if isinstance(value, str) and (found := number_in(value.strip())):
            value = float(found[0] / (100 if found[1] else 1))
        if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
            return float(value)
        shown = "nothing" if value is None else repr(value)[:40]
        raise self._topology.fault(self.place, f"{key!r} must be a finite number, not {shown}.")

    def probability(self, key: str) -> float:
        return probability(self.number(key), self._topology, f"{self.place}.{key}")

    def degrees(self) -> tuple[float, float] | None:
        """Latitude and longitude, if the object has them."""
        latitude, longitude = (
            next((key for key in keys if self.fields.get(key) not in (None, "")), None)
            for keys in (("latitude", "lat"), ("longitude", "lng", "lon", "long"))
        )
        return (self.number(latitude), self.number(longitude)) if latitude and longitude else None
