"""The controller's own sockets: TCP for joining, and UDP for the channel."""

import errno
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from typing import Any, NamedTuple

import trio

from ...nodes.addresses import show_address
from ...nodes.errors import InputError, RunError
from ...nodes.wire.buffers import widen_receive_buffer
from .hub import RECEIVE_BUFFER

_MOST_STALE = 2**16
_BACKLOG = 1024
_IP_PKTINFO = 26 if sys.platform == "darwin" else 8  # in the socket module from Python 3.12


class ForeignAddressError(InputError):
    """This machine has no such address."""


class Ports(NamedTuple):
    listener: trio.SocketListener
    udp: socket.socket
    host: str
    port: int

    @property
    def is_wildcard(self) -> bool:
        return ip_address(self.host).is_unspecified


@contextmanager
def open_ports(host: str, port: int) -> Iterator[Ports]:
    """TCP and UDP have the same number, unless it is 0, so that one firewall rule serves both."""
    with ExitStack() as stack:
        try:
            family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
            tcp = socket.create_server(address, family=family, backlog=_BACKLOG)
            listener = trio.SocketListener(trio.socket.from_stdlib_socket(stack.enter_context(tcp)))
            is_wildcard = ip_address(address[0]).is_unspecified
            kind = _AnsweringSocket if is_wildcard else socket.socket
            udp = stack.enter_context(kind(family, socket.SOCK_DGRAM))
            udp.bind(address)
        except (OSError, UnicodeError) as error:
            raise _explain(error, show_address(host, port)) from None
        yield Ports(listener, udp, *tcp.getsockname()[:2])


def borrow(udp: socket.socket) -> socket.socket:
    """For one run, a copy of a socket that serves many, emptied of what the last run left."""
    copy = udp.dup()
    copy.setblocking(False)
    widen_receive_buffer(copy, RECEIVE_BUFFER)
    with suppress(OSError):
        for _ in range(_MOST_STALE):
            copy.recv(1)
    return copy


class _AnsweringSocket(socket.socket):
    """Bound to every address, it answers each node from the one that the node wrote to.

    The kernel might choose another, and the node's connected socket would then hear nothing.
    """

    def bind(self, address: Any) -> None:
        if self.family == socket.AF_INET:
            self.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        else:
            self.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        super().bind(address)

    def recvfrom(self, size: int, flags: int = 0, /) -> tuple[bytes, Any]:
        datagram, arrival, _, address = self.recvmsg(size, 64, flags)
        return datagram, (address, arrival)

    def sendto(self, datagram: Any, way_back: Any, /) -> int:  # type: ignore[override]
        address, arrival = way_back
        return self.sendmsg([datagram], arrival, 0, address)


def _explain(error: OSError | UnicodeError, shown: str) -> Exception:
    failure = f"cannot listen on {shown}"
    if isinstance(error, socket.gaierror | UnicodeError):
        return InputError(f"{failure}: that host name is not known here.")
    if error.errno == errno.EADDRNOTAVAIL:
        return ForeignAddressError(f"{failure}: that is not an address of this machine.")
    if error.errno == errno.EADDRINUSE:
        return RunError(f"{failure}: the port is taken. Choose another with --listen.")
    if error.errno == errno.EACCES:
        return InputError(f"{failure}: ports below 1024 are for root.")
    return RunError(f"{failure}: {error.strerror}.")
