"""The files that a scenario and its options name. Each is read once, and all points share it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from ...nodes.policies.plugins.loading import describe_plugin
from ..files.reading import read_bytes, user_path

Made = TypeVar("Made")
Immutable = TypeVar("Immutable", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Inputs:
    folder: Path = Path()
    """What paths are relative to."""
    find_plugin: Callable[[str], Path] | None = None
    """In place of `path`, for a plug-in's file. It may refuse."""
    _cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def from_working_folder(self) -> "Inputs":
        """For the paths in a command's own options."""
        return replace(self, folder=Path())

    def path(self, written: str) -> Path:
        return self.folder / user_path(written)

    def read(self, path: Path) -> bytes:
        return self.once(("bytes", path), lambda: read_bytes(path))

    def plugin(self, file: str) -> dict[str, str]:
        """Its attachment. Nothing can load a plug-in without one."""
        path = (self.find_plugin or self.path)(file)
        return self.once(("plugin", path), lambda: describe_plugin(path))

    def once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gave the first time. Callers must not change it."""
        if key not in self._cache:
            self._cache[key] = make()
        made: Made = self._cache[key]
        return made

    def interned(self, kind: str, value: Immutable) -> Immutable:
        """The first value of this kind that was equal, so that only one is kept in memory."""
        return self.once((kind, value), lambda: value)
