"""Makes the kernel break a TCP connection whose other end has been cut off."""

import math
import socket

import trio

_MOST_PROBES = 100
# Probes go once a second, so this much is needed to have noticed by the time of the timeout.
_MARGIN = 1.5


def keep_alive(connection: socket.socket | trio.socket.SocketType, timeout: float) -> None:
    """A paused process is not cut off: its kernel still answers."""
    limit = max(timeout - _MARGIN, 2.0)
    interval = math.ceil(limit / _MOST_PROBES)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    settings = {
        "TCP_KEEPIDLE": interval,
        "TCP_KEEPALIVE": interval,  # its name on macOS
        "TCP_KEEPINTVL": interval,
        "TCP_KEEPCNT": math.ceil(limit / interval),
        "TCP_USER_TIMEOUT": int(limit * 1000),  # no probe is sent while data is unacknowledged
    }
    for name, value in settings.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
