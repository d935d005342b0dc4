"""Room for datagrams that wait to be read. One that finds none is lost, and costs a resend."""

import socket
from contextlib import suppress


def widen_receive_buffer(udp: socket.socket, size: int) -> None:
    """Ask for `size` bytes, or for as many as the system gives."""
    # Linux trims a size that is too large. macOS refuses it.
    while size > udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF):
        with suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
            return
        size //= 2
