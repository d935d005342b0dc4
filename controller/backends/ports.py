"""The controller's own sockets."""

import socket
from contextlib import suppress

_RECEIVE_BUFFER = 2**23
_MOST_STALE = 2**16


def borrow(udp: socket.socket) -> socket.socket:
    """For one run, a copy of a socket that serves many, emptied of what the last run left."""
    copy = udp.dup()
    copy.setblocking(False)
    copy.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
    with suppress(OSError):
        for _ in range(_MOST_STALE):
            copy.recv(1)
    return copy
