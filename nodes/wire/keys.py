"""The keys that seal control messages and frames, and how each derives from the one before.

    the secret and an X25519 exchange
     └─ the connection's key
         ├─ a key for each direction of the connection
         └─ a key for each run that is started on it
             └─ a key for each direction of that run's frames

AES-GCM fails utterly if one key seals two texts with one nonce. So no key is ever sent or chosen
by one end: each end's own fresh half of the exchange makes all of them new, whatever its peer does.
"""

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from .packing import WireError

KEY_SIZE = 32
NONCE_SIZE = 12
TAG_SIZE = 16


class KeyExchange:
    """One end's half, for one connection.

    It is why a recording is of no use to someone who later learns the secret, or guesses at it.
    """

    def __init__(self) -> None:
        self._private = X25519PrivateKey.generate()
        self.public = self._private.public_key().public_bytes_raw()

    def connection_key(self, peer: bytes, secret: bytes, greetings: bytes) -> bytes:
        """`peer` is the other end's public key, from outside."""
        try:
            shared = self._private.exchange(X25519PublicKey.from_public_bytes(peer))
        except ValueError:
            raise WireError("its public key is not valid") from None
        return _derive(shared + secret, b"connection " + greetings)


def run_key(connection_key: bytes, run: int) -> bytes:
    return _derive(connection_key, b"run %d" % run)


def ciphers(key: bytes, *, is_controller: bool) -> tuple[AESGCM, AESGCM]:
    """To seal and to open. They differ, so that nothing can be sent back to its sender."""
    down, up = (AESGCM(_derive(key, direction)) for direction in (b"down", b"up"))
    return (down, up) if is_controller else (up, down)


def _derive(key: bytes, purpose: bytes) -> bytes:
    return HKDF(SHA256(), KEY_SIZE, salt=None, info=b"slotmesh " + purpose).derive(key)
