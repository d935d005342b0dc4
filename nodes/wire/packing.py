"""msgpack, with the limits that bytes from outside need."""

from collections.abc import Callable
from typing import Any, NoReturn

import msgpack

VERSION = 3
"""The version of the wire protocol. Both ends must speak the same one."""

MAX_MESSAGE = 64 * 2**20


class WireError(Exception):
    """The peer's bytes are not ours. The only error that a parser of outside bytes raises."""


def pack(message: object) -> bytes:
    packed: bytes = msgpack.packb(message)
    return packed


def packer() -> Callable[[object], bytes]:
    """For one thread that packs often: `pack` sets up a large buffer for every message."""
    own: Callable[[object], bytes] = msgpack.Packer().pack
    return own


def unpack(data: bytes) -> Any:
    """Arrays come back as tuples. No length can exceed that of `data`: unpackb sees to that."""
    try:
        return msgpack.unpackb(data, use_list=False, max_ext_len=0, ext_hook=_refuse_extension)
    except (ValueError, TypeError) as error:
        raise WireError(f"not msgpack: {error}") from None


def _refuse_extension(code: int, data: bytes) -> NoReturn:
    raise ValueError("extension types are not allowed")
