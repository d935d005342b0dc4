"""The record of the files that were made from a folder's runs, so that no other is ever removed.

New files are drafted out of sight, and take their places only once all are written. So a full disk
changes nothing. Old files go before new ones come, and the record is replaced in between. So
wherever a kill falls, the files that are left belong together, and are all on the record.
"""

import filecmp
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping
from hashlib import file_digest
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import TypeAdapter

from ...nodes.errors import InputError
from ..files.writing import DRAFTS, blaming
from ..statistics.results import FORMAT
from .checksums import read_checksummed, write_checksummed
from .reading import FIGURES, RECORD

Digests = dict[str, str]
"""The SHA-256 of each file, by its path within the folder."""


def read_record(folder: Path) -> Digests:
    def parse(document: dict[str, Any]) -> Digests:
        files = TypeAdapter(Digests).validate_python(document["files"])
        # A folder may come from someone else, whose record must not reach out of it.
        for path in map(PurePosixPath, files):
            if str(path.parent) not in (".", FIGURES) or path.name in ("", "..", FIGURES):
                raise ValueError(path)
        return files

    return read_checksummed(folder / RECORD, parse, "Move it away, and it will be made again.")


def digests_of(folder: Path, names: Iterable[str]) -> Digests:
    """Those that are ordinary files."""
    digests = {}
    for name in names:
        with blaming(path := folder / name):
            if path.is_file() and not path.is_symlink():
                with path.open("rb") as file:
                    digests[name] = file_digest(file, "sha256").hexdigest()
    return digests


class OwnFiles:
    def __init__(self, folder: Path, recorded: Digests, note: Callable[[str], None]) -> None:
        self._folder = folder
        self._note = note
        self.recorded = recorded
        self.drafts = folder / DRAFTS
        """Laid out like the folder."""

    def check_free(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.recorded and os.path.lexists(self._folder / name):
                raise InputError(
                    f"{self._folder} already holds {name}, which slotmesh did not write and will "
                    "not replace. Move or rename it, or choose another folder."
                )

    def drafted(self) -> Digests:
        paths = self.drafts.rglob("*")
        return digests_of(self.drafts, (str(path.relative_to(self.drafts)) for path in paths))

    def replace(self, old: Collection[str], new: Digests) -> None:
        """Remove those of `old` that are ours, and put the `new` drafts in place."""
        self.check_free(new)
        kept = {name: own for name, own in self.recorded.items() if name not in {*old, *new}}
        record = {"format": FORMAT, "files": dict(sorted((kept | new).items()))}
        write_checksummed(self.drafts / RECORD, record, indent=1)
        self.remove(self.recorded.keys() - kept.keys(), new)
        self.move_in([RECORD, *new])
        self.recorded = kept | new

    def remove(self, names: Collection[str], new: Mapping[str, str] = {}) -> None:
        present = digests_of(self._folder, names)
        for name in sorted(names):
            with blaming(path := self._folder / name):
                if name in present and present[name] in (self.recorded[name], new.get(name)):
                    path.unlink()
                elif os.path.lexists(path):
                    self._set_aside(path)

    def move_in(self, names: Iterable[str]) -> None:
        for name in names:
            with blaming(path := self._folder / name):
                path.parent.mkdir(exist_ok=True)
                (self.drafts / name).replace(path)

    def keep_if_edited(self, name: str) -> None:
        """Before a draft replaces a file that should be the same, and is on no record."""
        with blaming(path := self._folder / name):
            if os.path.lexists(path) and not (
                path.is_file() and filecmp.cmp(path, self.drafts / name, shallow=False)
            ):
                self._set_aside(path)

    def discard_drafts(self) -> None:
        with blaming(self.drafts):
            if os.path.lexists(self.drafts):
                shutil.rmtree(self.drafts)

    def _set_aside(self, path: Path) -> None:
        places = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
        path.rename(free := next(place for place in places if not os.path.lexists(place)))
        self._note(f"{path} may hold your own edits, so it is kept as {free.name}.")
