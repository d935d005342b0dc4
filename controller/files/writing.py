"""Writes results and scenarios, each file whole or not at all, and one command at a time."""

import fcntl
import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

from ...nodes.errors import InputError, RunError

DRAFTS = ".slotmesh-drafts"
"""The folder, within one of results, in which its files wait until they take their places."""
_CONTAINER_MARKS = "/.dockerenv", "/run/.containerenv"


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into our own error."""
    try:
        yield
    except OSError as error:
        advice = _advice_in_container(path) if isinstance(error, PermissionError) else ""
        final = Path(*(part for part in path.parent.parts if part != DRAFTS), path.name)
        raise RunError(f"{final}: cannot be written: {error.strerror or error}.{advice}") from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go when this process ends, so `kill -9` leaves no stale lock."""
    with blaming(folder):
        descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another slotmesh command is writing there.") from None
        except OSError:
            pass  # some network file systems cannot lock a folder; each file is still atomic
        yield
    finally:
        os.close(descriptor)


def _advice_in_container(path: Path) -> str:
    """A rootless engine renumbers users, so only the container can say who owns a folder."""
    if any(map(os.path.exists, _CONTAINER_MARKS)):
        for place in path, *path.absolute().parents:
            with suppress(OSError):
                if (owner := place.stat()).st_uid == os.geteuid():
                    break
                return (
                    f" This container runs as user {os.geteuid()}, and here {place} belongs to "
                    f"user {owner.st_uid}. Start it with --user {owner.st_uid}:{owner.st_gid}."
                )
    return ""


class _File(io.FileIO):
    """Reports its own faults, so that a caller's other errors are never blamed on the disk."""

    def __init__(self, partial: Path, final: Path) -> None:
        super().__init__(partial, "x")
        self._final = final

    def write(self, data: Any, /) -> int:
        with blaming(self._final):
            return super().write(data)


@contextmanager
def writing_atomically(path: Path, mode: Literal["w", "wb"]) -> Iterator[IO[Any]]:
    """A file that appears whole or not at all, whatever happens to this process."""
    partial = path.parent / f".{path.name}.{secrets.token_hex(4)}.partial"
    with blaming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        raw = _File(partial, path)
    binary = io.BufferedWriter(raw)
    file: IO[Any] = binary if mode == "wb" else io.TextIOWrapper(binary, "utf-8", newline="")
    try:
        yield file
        with blaming(path):
            file.flush()
            os.fsync(raw.fileno())
            file.close()
            partial.replace(path)
    finally:
        with suppress(OSError):
            raw.close()  # from below, so that nothing more is flushed to a full disk
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with writing_atomically(path, "w" if isinstance(content, str) else "wb") as file:
        file.write(content)
