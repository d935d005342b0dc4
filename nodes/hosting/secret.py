"""The secret that a controller shares with its hosts."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

MAX_KEY = 1024
_LEAST_LENGTH = 16
_LEAST_DIFFERENT = 6

Say = Callable[[str], None]


def given_key() -> bytes:
    """The user's own key, which is empty if there is none."""
    return _checked(os.fsencode(os.environ.get("SLOTMESH_KEY", "")), "SLOTMESH_KEY")


def passing_key(say: Say) -> bytes:
    """A key for hosts that the controller starts itself. It is stored nowhere."""
    if key := given_key():
        return warn_if_weak(key, "SLOTMESH_KEY", say)
    return new_key()


def new_key() -> bytes:
    return secrets.token_hex().encode()


def warn_if_weak(key: bytes, source: object, say: Say) -> bytes:
    """Gives the key back. Whoever poses as the controller can test guesses against one join."""
    unrepeated = (key + key).find(key, 1)
    if unrepeated < _LEAST_LENGTH or len(set(key)) < _LEAST_DIFFERENT:
        say(
            f"warning: the key in {source} is short or simple, so others could guess it, join a "
            f"run, read it and change its result. Use at least {_LEAST_LENGTH} random characters, "
            "such as those of `openssl rand -hex 16`."
        )
    return key


def key_file() -> Path:
    home = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    return Path(home, "slotmesh", "key")


def read_key(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            written = file.read(MAX_KEY + 8).removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise InputError(f"{path}: cannot read the key: {error.strerror}.") from None
    if not (key := _checked(written, str(path))):
        raise InputError(f"{path}: the key file is empty.")
    return key


def stored_key() -> bytes:
    """The key in `key_file()`, which is made on first use, for its owner's eyes only."""
    path = key_file()
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
                print(new_key().decode(), file=draft, flush=True)
                # A link appears whole, and of two controllers that start at once only one makes it.
                with suppress(FileExistsError):
                    os.link(draft.name, path)
        is_shared = path.stat().st_mode & 0o077
    except OSError as error:
        raise InputError(
            f"{path}: cannot store a key: {error.strerror}. Set SLOTMESH_KEY instead."
        ) from None
    if is_shared:
        raise InputError(f"{path}: other users can read this key. Delete it, or chmod it to 600.")
    return read_key(path)


def _checked(written: bytes, source: str) -> bytes:
    key = written.strip()
    if len(key) > MAX_KEY or b"\n" in key:
        raise InputError(f"{source}: a key is one line of at most {MAX_KEY:,} bytes.")
    return key
