"""Watches every real seal, in this process or in all the processes of a command.

It imports nothing of the tests, since a copy of it is such a command's `sitecustomize`.
"""

import os
import shutil
from collections import defaultdict
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers import aead


class Seal(NamedTuple):
    key: str
    nonce: str
    text: str
    """A digest of all that the tag covers."""


def watching(note):
    """A stand-in for AESGCM, which does the real work and calls `note` with each seal."""
    real = aead.AESGCM

    class Watched:
        def __init__(self, key):
            self._key, self._cipher = key, real(key)
            self.decrypt = self._cipher.decrypt

        def encrypt(self, nonce, *text):
            note(Seal(self._key.hex(), nonce.hex(), sha256(repr(text).encode()).hexdigest()))
            return self._cipher.encrypt(nonce, *text)

    return Watched


def reused(seals):
    """Each key and nonce that sealed more than once, even if the text was the same."""
    texts = defaultdict(list)
    for seal in seals:
        texts[seal.key, seal.nonce].append(seal.text)
    return [pair for pair, sealed in texts.items() if len(sealed) > 1]


class SealLog:
    """Commands that are given `env` write their seals here, and so do all that they start."""

    def __init__(self, folder, prelude=""):
        """`prelude` is code that each process runs first."""
        folder.mkdir()
        with open(shutil.copy(__file__, folder / "sitecustomize.py"), "a") as copy:
            print(prelude, file=copy)
        self._log = folder / "seals"
        self._log.touch()
        self.env = os.environ | {"PYTHONPATH": str(folder)}

    def read(self):
        return [Seal(*line.split()) for line in self._log.read_text().splitlines()]


if __name__ == "sitecustomize":
    _log = os.open(Path(__file__).with_name("seals"), os.O_WRONLY | os.O_APPEND)
    aead.AESGCM = watching(lambda seal: os.write(_log, f"{' '.join(seal)}\n".encode()))
