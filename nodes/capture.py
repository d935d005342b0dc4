"""Writes IP packets in the pcap format, which Wireshark and tcpdump read."""

import time
from collections.abc import Sequence
from struct import Struct

from .errors import RunError

# Magic number, version 2.4, two unused fields, the longest packet, and the link type "raw IP".
_FILE_HEADER = Struct("<IHHIIII").pack(0xA1B2C3D4, 2, 4, 0, 0, 2**16, 101)
_PACKET_HEADER = Struct("<IIII")  # seconds, microseconds, bytes kept, bytes in all


class Capture:
    """Nothing stays in a buffer, since a node is ended without warning."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._file = open(path, "xb")  # noqa: SIM115 (open for the life of the process)
        self._append(_FILE_HEADER)

    def write(self, packets: Sequence[bytes]) -> None:
        now = divmod(time.time_ns() // 1000, 10**6)
        self._append(b"".join(_PACKET_HEADER.pack(*now, len(p), len(p)) + p for p in packets))

    def _append(self, data: bytes) -> None:
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise RunError(f"{self._path} cannot be written: {error.strerror}.") from None
