"""Requests and replies over datagrams that may be lost, repeated or reordered.

A message is cut into frames: sealed datagrams that fit the MTU.

The channel has at most one request open to each node, and sends it again until the reply has
come. A node acts on each request once, and answers a repeat with the reply that it kept.
Reply 0 answers no request: it is the node's hello, which shows the channel its address.

A node on another machine also sends numbered keep-alives. They hold its path open through a
stateful firewall or NAT, and show its new address if a NAT has given it one.

A frame's header is its nonce, so a changed header fails like a changed body. It also means that an
end may seal with a sequence number only once. Each uses the number up before it seals, and what it
sends again are the bytes that it kept.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cryptography.exceptions import InvalidTag

from .keys import NONCE_SIZE, TAG_SIZE, ciphers
from .packing import MAX_MESSAGE, WireError, packer, unpack

MTU = 1280
_IP_AND_UDP_HEADERS = 48
_HEADER = struct.Struct("!QHH")  # sequence number in 6 bytes and node in 2, part, number of parts
_MAX_PARTS = 2**16 - 1

RECEIVE_SIZE = 2**16

Frame = tuple[int, int, int, int, bytes]
"""Node, sequence number, part, number of parts, body."""

ALIVE = object()
"""Stands in place of a reply, for a keep-alive that is newer than all before it."""
_KEEP_ALIVES = 2**47
"""Their sequence numbers count up from here."""


class Framer:
    """One end's frames. `keys` has the run's key for each node that this end speaks for or to."""

    def __init__(self, keys: Mapping[int, bytes], *, is_channel: bool, mtu: int = MTU) -> None:
        # The nodes of a host have one key, so one pair of ciphers serves them all.
        pairs = {key: ciphers(key, is_controller=is_channel) for key in {*keys.values()}}
        self._encrypt = {node: pairs[key][0].encrypt for node, key in keys.items()}
        self._decrypt = {node: pairs[key][1].decrypt for node, key in keys.items()}
        self._room = mtu - _IP_AND_UDP_HEADERS - _HEADER.size - TAG_SIZE

    def split(self, node: int, sequence: int, message: bytes) -> list[bytes]:
        room, encrypt, label = self._room, self._encrypt[node], sequence << 16 | node
        if len(message) <= room:
            header = _HEADER.pack(label, 0, 1)
            return [header + encrypt(header, message, None)]
        bodies = [message[start : start + room] for start in range(0, len(message), room)]
        if len(bodies) > _MAX_PARTS or len(message) > MAX_MESSAGE:
            raise WireError(f"a message of {len(message):,} bytes is too long to send")
        headers = (_HEADER.pack(label, part, len(bodies)) for part in range(len(bodies)))
        return [header + encrypt(header, body, None) for header, body in zip(headers, bodies)]

    def parse(self, datagram: bytes) -> Frame:
        """Parse bytes from outside. Until the tag is checked, the header only picks the key."""
        header = datagram[:NONCE_SIZE]
        try:
            label, part, parts = _HEADER.unpack(header)
            node = label & 0xFFFF
            body = self._decrypt[node](header, datagram[NONCE_SIZE:], None)
        except (struct.error, KeyError, InvalidTag):
            raise WireError("not a frame of this run") from None
        if part >= parts:
            raise WireError("a frame with a bad header")
        return node, label >> 16, part, parts, body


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


class Responder:
    """A node's end."""

    def __init__(self, key: bytes, node: int, answer: Callable[[Any], Any], mtu: int = MTU) -> None:
        self._framer = Framer({node: key}, is_channel=False, mtu=mtu)
        self._node = node
        self._answer = answer
        self._assembly = Assembly()
        self._pack = packer()
        self.answered = 0
        self.last_reply: Sequence[bytes] = self._framer.split(node, 0, self._pack(None))
        self._kept_alive = _KEEP_ALIVES

    def keep_alive(self) -> Sequence[bytes]:
        self._kept_alive += 1
        return self._framer.split(self._node, self._kept_alive, b"")

    def receive(self, datagram: bytes) -> Sequence[bytes]:
        """The datagrams to send back, if any."""
        try:
            node, sequence, part, parts, body = self._framer.parse(datagram)
        except WireError:
            return ()
        if sequence == self.answered + 1:
            request = body if parts == 1 else self._assembly.add(part, parts, body)
            if request is None:
                return ()
            self.answered, self.last_reply = sequence, ()
            reply = self._pack(self._answer(unpack(request)))
            self.last_reply = self._framer.split(node, sequence, reply)
            return self.last_reply
        # One part stands for the whole repeat, or a long request would multiply the reply.
        return self.last_reply if sequence == self.answered and part == 0 else ()


class Requester:
    """The channel's end, for all nodes."""

    def __init__(self, keys: Mapping[int, bytes], mtu: int = MTU) -> None:
        """`keys` has the run's key for each node, which is that of the node's host."""
        self._framer = Framer(keys, is_channel=True, mtu=mtu)
        size = len(keys)
        self._sequences = [0] * size
        self._kept_alive = [_KEEP_ALIVES] * size
        self._pack = packer()
        self._assemblies = [Assembly() for _ in range(size)]
        self.unanswered: dict[int, Sequence[bytes]] = dict.fromkeys(range(size), ())
        """The datagrams of each open request. At first every node owes its hello."""
        self.rejected = 0
        """Datagrams that were not frames of this run."""
        self.repeated = 0
        """Frames of this run that answered no open request: repeats and replays."""

    def ask(self, node: int, request: object) -> Sequence[bytes]:
        self._sequences[node] = sequence = self._sequences[node] + 1
        self.unanswered[node] = datagrams = self._framer.split(node, sequence, self._pack(request))
        return datagrams

    def receive(self, datagram: bytes) -> tuple[int, Any] | None:
        """A node and its reply, once this datagram completes one. For a keep-alive, `ALIVE`."""
        try:
            node, sequence, part, parts, body = self._framer.parse(datagram)
            if node not in self.unanswered or sequence != self._sequences[node]:
                return self._receive_unasked(node, sequence)
            message = body if parts == 1 else self._assemblies[node].add(part, parts, body)
            if message is None:
                return None
            reply = unpack(message)
        except WireError:
            self.rejected += 1
            return None
        del self.unanswered[node]
        return node, reply

    def _receive_unasked(self, node: int, sequence: int) -> tuple[int, Any] | None:
        if sequence > self._kept_alive[node]:
            self._kept_alive[node] = sequence
            return node, ALIVE
        # A node says hello until its first request, however late that comes.
        answered = self._sequences[node] - (node in self.unanswered)
        if sequence or answered:
            self.repeated += 1
        return None
