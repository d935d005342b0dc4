"""The one place that writes files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from ..nodes.errors import RunError


@contextmanager
def writing_atomically(path: Path, mode: Literal["w", "wb"]) -> Iterator[IO[Any]]:
    """A file that appears whole or not at all, whatever happens to this process."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    encoding, newline = ("utf-8", "") if mode == "w" else (None, None)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open(mode, encoding=encoding, newline=newline) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}.") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    with writing_atomically(path, "w" if isinstance(content, str) else "wb") as file:
        file.write(content)
