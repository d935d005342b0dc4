"""Frames: a message cut into authenticated datagrams that fit the MTU, and put together again."""

from hashlib import blake2b
from hmac import compare_digest, digest
from struct import Struct

from .packing import MAX_MESSAGE, VERSION, WireError

MTU = 1280
_IP_AND_UDP_HEADERS = 48
_HEADER = Struct("!BHQHH")  # version, node, sequence number, part, number of parts
_TAG_SIZE = 16
_MAX_PARTS = 2**16 - 1

RECEIVE_SIZE = 2**16

Frame = tuple[int, int, int, int, bytes]
"""Node, sequence number, part, number of parts, body."""


def frame_key(secret: bytes, nonce: bytes) -> bytes:
    """The key of one run."""
    return digest(secret, b"slotmesh frames" + nonce, "sha256")


class Framer:
    """One end's frames. Each direction has its own tag, so a frame cannot be sent back."""

    def __init__(self, key: bytes, *, is_channel: bool, mtu: int = MTU) -> None:
        down, up = (blake2b(key=key, digest_size=_TAG_SIZE, person=way) for way in (b"down", b"up"))
        self._outgoing, self._incoming = (down, up) if is_channel else (up, down)
        self._room = mtu - _IP_AND_UDP_HEADERS - _HEADER.size - _TAG_SIZE

    def split(self, node: int, sequence: int, message: bytes) -> list[bytes]:
        room = self._room
        if len(message) <= room:
            return [self._sign(_HEADER.pack(VERSION, node, sequence, 0, 1) + message)]
        bodies = [message[start : start + room] for start in range(0, len(message), room)]
        if len(bodies) > _MAX_PARTS or len(message) > MAX_MESSAGE:
            raise WireError(f"a message of {len(message):,} bytes is too long to send")
        return [
            self._sign(_HEADER.pack(VERSION, node, sequence, part, len(bodies)) + body)
            for part, body in enumerate(bodies)
        ]

    def _sign(self, frame: bytes) -> bytes:
        tag = self._outgoing.copy()
        tag.update(frame)
        return frame + tag.digest()

    def parse(self, datagram: bytes) -> Frame:
        """Parse bytes from outside. Nothing is read from them until the tag is checked."""
        signed = datagram[:-_TAG_SIZE]
        tag = self._incoming.copy()
        tag.update(signed)
        if len(signed) < _HEADER.size or not compare_digest(tag.digest(), datagram[-_TAG_SIZE:]):
            raise WireError("not a frame of this run")
        version, node, sequence, part, parts = _HEADER.unpack_from(signed)
        if version != VERSION or part >= parts:
            raise WireError("a frame with a bad header")
        return node, sequence, part, parts, signed[_HEADER.size :]


class Assembly:
    """The parts of one message, which may come in any order and more than once."""

    def __init__(self) -> None:
        self._bodies: dict[int, bytes] = {}

    def add(self, part: int, parts: int, body: bytes) -> bytes | None:
        """The whole message once this part completes it. The assembly is then empty again."""
        bodies = self._bodies
        bodies[part] = body
        if len(bodies) < parts:
            return None
        self._bodies = {}
        return b"".join([bodies[number] for number in sorted(bodies)])
