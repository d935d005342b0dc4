"""A machine's part in a mesh: it joins the controller, and hosts nodes for each of its runs."""

import logging
import os
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from select import POLLIN, poll

from ... import __version__
from ..errors import RunError, SlotmeshError
from ..node import Node
from ..wire.control import ANY_NUMBER, ControlCodec, Message, WrongVersionError
from ..wire.packing import WireError
from .launcher import MakeNode, NodeProcesses

log = logging.getLogger("slotmesh.host")

OpenSocket = Callable[[int, int], socket.socket]
"""Called in a new node process with the channel's port and the node's number."""


class ControllerConnection:
    """The host's end of the control connection."""

    def __init__(self, connection: socket.socket, secret: bytes) -> None:
        self.socket = connection
        self._codec = ControlCodec(secret, is_controller=False)

    def join(self, name: str, count: int, machines: int = 1) -> Message:
        """Offer to host `count` nodes. Each end proves to the other that it has the key."""
        self.socket.sendall(self._codec.greeting)
        while not self._codec.greeted:
            self._read()
        offer = {"name": name, "count": count, "machines": machines, "release": __version__}
        self.send({"type": "join"} | offer)
        answer = self.receive()
        assert answer is not None
        if answer["type"] == "refused":
            raise WrongVersionError(
                f"it runs slotmesh {answer.get('release')}, and this machine {__version__}"
            )
        return answer

    def next_run_key(self) -> bytes:
        return self._codec.next_run_key()

    def send(self, message: Message) -> None:
        self.socket.sendall(self._codec.encode(message))

    def receive(self, wake: int | None = None) -> Message | None:
        """The next message, or None as soon as the descriptor `wake` can be read."""
        while (message := self._codec.next_message()) is None:
            if wake is not None and wake in _readable(self.socket.fileno(), wake):
                os.read(wake, 4096)
                return None
            self._read()
        return message

    def _read(self) -> None:
        if not (data := self.socket.recv(2**16)):
            raise ConnectionResetError("the controller closed the connection")
        self._codec.feed(data)


def _readable(*descriptors: int) -> list[int]:
    watch = poll()  # select() cannot take a descriptor above 1,023
    for descriptor in descriptors:
        watch.register(descriptor, POLLIN)
    return [descriptor for descriptor, _ in watch.poll()]


def host_runs(
    controller: ControllerConnection,
    open_socket: OpenSocket | None = None,
    make_node: MakeNode = Node,
) -> int:
    """Start and stop nodes as the controller says, until it says goodbye. Counts the runs."""
    runs = 0
    open_socket = open_socket or partial(_socket_beside, controller.socket)
    with child_exits() as wake:
        while (message := controller.receive()) and message["type"] == "start":
            log.info("Starting %d nodes, for UDP port %d.", len(message["nodes"]), message["port"])
            key, nodes = controller.next_run_key(), NodeProcesses(make_node)
            try:
                try:
                    nodes.start(message, key, partial(open_socket, message["port"]))
                except SlotmeshError as error:
                    controller.send({"type": "failed", "why": str(error)})
                else:
                    controller.send({"type": "started"})
                while controller.receive(wake) is None:
                    if why := nodes.casualty():
                        controller.send({"type": "failed", "why": why})
            finally:
                nodes.stop()
            log.info("The nodes have stopped.")
            controller.send({"type": "stopped"})
            runs += 1
    return runs


def _socket_beside(control: socket.socket, port: int, node: int) -> socket.socket:
    """A UDP socket to the controller's address, from the one by which this host reached it."""
    channel = socket.socket(control.family, socket.SOCK_DGRAM)
    own, controller = control.getsockname(), control.getpeername()
    control.close()  # this process's copy would hide the launcher's death from the controller
    channel.bind((own[0], 0, *own[2:]))
    channel.connect((controller[0], port, *controller[2:]))
    return channel


@contextmanager
def child_exits() -> Iterator[int]:
    """A descriptor that becomes readable when a child process ends."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    handler = signal.signal(signal.SIGCHLD, lambda *_: None)
    earlier = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    try:
        yield reader
    finally:
        signal.set_wakeup_fd(earlier)
        signal.signal(signal.SIGCHLD, handler)
        os.close(reader)
        os.close(writer)


def _main() -> None:
    """Host nodes for a controller on this machine, which writes the key to standard input."""
    port = int(sys.argv[1])
    secret = sys.stdin.buffer.readline().strip()
    try:
        with socket.create_connection(("127.0.0.1", port)) as connection:
            controller = ControllerConnection(connection, secret)
            controller.join("this machine", ANY_NUMBER)
            host_runs(controller)
    except (OSError, WireError, RunError):
        sys.exit(1)  # the controller has gone, or reports this exit itself


if __name__ == "__main__":
    _main()
