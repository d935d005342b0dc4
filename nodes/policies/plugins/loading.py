"""Finds a plug-in's file on this machine, checks that it is the right one, and runs it.

Nodes are sent only `{"plugin": {"path": ..., "sha256": ...}}`: no code travels over the wire.
"""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from functools import lru_cache, partial
from hashlib import sha256
from importlib.util import decode_source
from pathlib import Path
from traceback import walk_tb
from types import FrameType, ModuleType
from typing import Any

from ...errors import InputError, SlotmeshError
from .cells import CellClass, find_cell

MAX_BYTES = 2**20

loading: ContextVar[bool] = ContextVar("loading", default=False)
"""Whether the top level of a plug-in's file is running."""


class PluginFile:
    def __init__(self, shown: str, path: str, source: bytes) -> None:
        self._path = path
        self.shown = shown
        """The path as the user wrote it."""
        try:
            self._code = compile(source, shown, "exec", dont_inherit=True)
            self._lines = decode_source(source).split("\n")
        except SyntaxError as error:
            place = f"{shown}, line {error.lineno}" if error.lineno else shown
            line = f"\n    {error.text.strip()[:200]}" if error.text else ""
            raise InputError(f"{place}: not valid Python: {error.msg}.{line}") from None
        except (ValueError, RecursionError, MemoryError) as error:
            raise InputError(f"{shown}: not valid Python: {error}.") from None

    def execute(self, *, silent: bool) -> dict[str, Any]:
        """The globals of a new copy of the module, which shares none with any other copy."""
        module = ModuleType("")
        module.__name__ = name = f"slotmesh_plugin_{id(module)}"
        module.__file__ = self._path
        # Standard output belongs to --json, and a node is killed without a last flush.
        to_stderr = partial(print, file=sys.stderr, flush=True)
        vars(module)["print"] = (lambda *_, **__: None) if silent else to_stderr
        sys.modules[name] = module  # dataclasses look their module up
        token = loading.set(True)
        try:
            exec(self._code, vars(module))
        finally:
            loading.reset(token)
            del sys.modules[name]
        return vars(module)

    def explain(self, error: BaseException) -> str:
        """An exception, with the last of the user's own lines that it passed through."""
        kind = "" if isinstance(error, SlotmeshError) else type(error).__name__
        what = ": ".join(filter(None, [kind, str(error)[:500]]))
        for frame, number in reversed([*walk_tb(error.__traceback__)]):
            if frame.f_code.co_filename == self.shown:
                return f"{self.shown}, line {number}: {what}{self._quoted(number)}"
        return f"{self.shown}: {what}"

    def returning_line(self, method: object, call: Callable[[], object]) -> str:
        """A sentence that shows where `method` returns during `call`, or else where it begins."""
        code = getattr(method, "__code__", None)
        if code is None or code.co_filename != self.shown:
            return ""
        numbers = [code.co_firstlineno]

        def watch(frame: FrameType, event: str, _: object) -> None:
            if event == "return" and frame.f_code is code:
                numbers.append(frame.f_lineno)

        earlier = sys.getprofile()
        sys.setprofile(watch)
        try:
            with suppress(Exception, SystemExit):
                call()
        finally:
            sys.setprofile(earlier)
        return f" The answer is from {self.shown}, line {numbers[-1]}:{self._quoted(numbers[-1])}"

    def _quoted(self, number: int) -> str:
        return f"\n    {self._lines[number - 1].strip()[:200]}"


def describe_plugin(path: Path) -> dict[str, str]:
    """The attachment by which every machine can find the file and know it."""
    if cell := find_cell(path.name):
        return {"path": cell.file, "sha256": cell.digest}
    whole = os.path.abspath(path)
    if not whole.isprintable():
        raise InputError(f"{whole!r}: a plug-in's path must be printable text.")
    return {"path": whole, "sha256": sha256(_read(str(path))).hexdigest()}


def plugin_paths(attachments: Mapping[str, Any]) -> list[Path]:
    """The files that a policy needs. A container finds each if it is mounted at this same path."""
    return [Path(attachments["plugin"]["path"])] if "plugin" in attachments else []


def find_plugin(shown: str, path: str, digest: str) -> PluginFile | CellClass:
    return find_cell(path) or _find_file(shown, path, digest)


@lru_cache(maxsize=16)
def _find_file(shown: str, path: str, digest: str) -> PluginFile:
    """Look at the controller's own path, then from the working folder."""
    ways = path, os.path.expanduser(shown), os.path.basename(path)
    places = [*dict.fromkeys(map(os.path.abspath, ways))]
    present = [place for place in places if os.path.isfile(place)]
    for place in present:
        if sha256(source := _read(place)).hexdigest() == digest:
            return PluginFile(shown, place, source)
    if present:
        raise InputError(
            f"{present[0]} differs from the plug-in that the run began with "
            f"(SHA-256 {digest[:12]}...). Every machine needs the same file, unchanged."
        )
    raise InputError(
        f"the plug-in is missing here, and each machine needs its own copy. "
        f"Put it at {' or '.join(places)}."
    )


def _read(path: str) -> bytes:
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path}: is not a file.")
        with open(path, "rb") as file:
            source = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path[:300]}: cannot be read: {error.strerror}.") from None
    if len(source) > MAX_BYTES:
        raise InputError(f"{path}: a plug-in may be at most {MAX_BYTES:,} bytes.")
    return source
