"""The control connection between the controller and a host: joining, set-up and failures.

Each end greets with its version and a new public key. Every later message is sealed under a key
that derives from both greetings and the secret, so a first good message proves that its sender has
the secret. A message's length is sealed apart from its body, and so is never taken on trust. Each
seal's nonce is the number of seals before it in that direction.
"""

from struct import Struct
from typing import Any

from cryptography.exceptions import InvalidTag

from .keys import KEY_SIZE, NONCE_SIZE, TAG_SIZE, KeyExchange, ciphers, run_key
from .packing import MAX_MESSAGE, VERSION, WireError, pack, unpack

READY = b"\0"
"""What a launcher in namespaces sends before its greeting, with the channel's socket."""
AWAITING_INVITATION = "slotmesh awaits its invitation"
"""What a joiner that was started by ssh or Docker prints before it reads where to join."""
GAVE_UP = "gave up on"
"""How a joiner's error begins if it could not reach the controller's address."""
ANY_NUMBER = 2**16
"""The count of a host that takes as many nodes as it is given."""
_MAGIC = b"slotmesh"
_PREAMBLE = Struct("!8sH")  # the same in every version, so that any two can name each other's
_GREETING_SIZE = _PREAMBLE.size + KEY_SIZE
_LENGTH_SIZE = 4
_SEALED_LENGTH_SIZE = _LENGTH_SIZE + TAG_SIZE

REFUSAL = bytes(_SEALED_LENGTH_SIZE)
"""The answer to a wrong key. It fails the peer's check, and gives no tag to try guesses against."""

Message = dict[str, Any]
"""Its "type" is one of: join, welcome, refused, start, started, failed, stop, stopped, bye."""


class WrongKeyError(WireError):
    """The peer does not have the same secret."""


class WrongVersionError(WireError):
    """The peer speaks another version of the protocol, or runs another release."""


class ControlCodec:
    """One end of a control connection: bytes in, messages out, and the reverse."""

    def __init__(self, secret: bytes, *, is_controller: bool) -> None:
        self._exchange = KeyExchange()
        self.greeting = _PREAMBLE.pack(_MAGIC, VERSION) + self._exchange.public
        """The bytes to send first."""
        self._secret = secret
        self._is_controller = is_controller
        self._key = b""
        self._buffer = bytearray()
        self._length: int | None = None
        """That of the message whose body has yet to come."""
        self._sealed = 0
        self._opened = 0
        self._runs = 0

    @property
    def greeted(self) -> bool:
        """Whether the peer's greeting has come. Only then can messages be encoded."""
        return bool(self._key)

    def next_run_key(self) -> bytes:
        """Never the same twice. Both ends take one for each `start`, and so keep in step."""
        assert self._key
        self._runs += 1
        return run_key(self._key, self._runs)

    def encode(self, message: Message) -> bytes:
        body = pack(message)
        return self._seal(len(body).to_bytes(_LENGTH_SIZE)) + self._seal(body)

    def feed(self, data: bytes) -> None:
        """Take bytes from outside."""
        self._buffer += data
        if not self._key and len(self._buffer) >= _PREAMBLE.size:
            self._read_greeting()

    def next_message(self) -> Message | None:
        """The next whole message that was fed, if there is one."""
        if self._length is None:
            if not self._key or len(self._buffer) < _SEALED_LENGTH_SIZE:
                return None
            self._length = int.from_bytes(self._open(_SEALED_LENGTH_SIZE))
        if self._length > MAX_MESSAGE:
            raise WireError("it sent a message that is too long")
        if len(self._buffer) < self._length + TAG_SIZE:
            return None
        body, self._length = self._open(self._length + TAG_SIZE), None
        message = unpack(body)
        if not isinstance(message, dict) or not isinstance(message.get("type"), str):
            raise WireError("it sent a message with no type")
        return message

    def _read_greeting(self) -> None:
        magic, version = _PREAMBLE.unpack_from(self._buffer)
        if magic != _MAGIC:
            raise WireError("it is not slotmesh")
        if version != VERSION:
            raise WrongVersionError(
                f"it speaks protocol version {version}, and this slotmesh speaks {VERSION}"
            )
        if len(theirs := bytes(self._buffer[:_GREETING_SIZE])) < _GREETING_SIZE:
            return
        greetings = self.greeting + theirs if self._is_controller else theirs + self.greeting
        self._key = self._exchange.connection_key(theirs[_PREAMBLE.size :], self._secret, greetings)
        self._outgoing, self._incoming = ciphers(self._key, is_controller=self._is_controller)
        del self._buffer[:_GREETING_SIZE]

    def _seal(self, plain: bytes) -> bytes:
        nonce = self._sealed.to_bytes(NONCE_SIZE)
        self._sealed += 1
        return self._outgoing.encrypt(nonce, plain, None)

    def _open(self, size: int) -> bytes:
        """Take so many bytes from the buffer."""
        nonce = self._opened.to_bytes(NONCE_SIZE)
        try:
            plain = self._incoming.decrypt(nonce, bytes(self._buffer[:size]), None)
        except InvalidTag:
            raise WrongKeyError("it has a different key") from None
        self._opened += 1
        del self._buffer[:size]
        return plain
