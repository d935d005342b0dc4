"""Forks one process for each node on this machine, and sees that none outlives its run.

A fresh interpreter would cost each node 0.3 s and 20 MiB. Forking is safe only before
`trio.run`, so the launcher itself is plain blocking code.
"""

import gc
import os
import signal
import socket
from collections.abc import Callable
from functools import partial
from typing import NoReturn

import trio

from ..errors import RunError
from ..messages import Setup
from ..node import Node
from ..policies.catalog import build_policy
from ..topology.links import LinkModel
from ..topology.routes import routes_to
from ..wire.control import Message
from ..wire.datagrams import Responder
from ..wire.sockets import widen_receive_buffer
from .daemon import answer_or_explain, serve

OpenSocket = Callable[[int], socket.socket]
"""Called in a new node process with the node's number: a UDP socket connected to the channel."""
MakeNode = Callable[[int, Setup, LinkModel], Node]

_RECEIVE_BUFFER = 2**22


class NodeProcesses:
    """This machine's node processes for one run."""

    def __init__(self, make_node: MakeNode) -> None:
        self._make_node = make_node
        self._nodes: dict[int, str] = {}
        # Nodes end when the last writer closes, so even `kill -9` of the launcher ends them.
        self._lifeline, self._lifeline_writer = os.pipe()

    def start(self, start: Message, key: bytes, open_socket: OpenSocket) -> None:
        setup = Setup.read(start["setup"])
        model = LinkModel(setup.broadcasts)
        build_policy(*setup.policy)  # one clear refusal here, not one from each node
        for destination in start["destinations"]:
            routes_to(model, destination).work_out()  # once, in pages that all the nodes share
        gc.freeze()  # or each child's collector would copy every shared page
        for number in start["nodes"]:
            try:
                pid = os.fork()
            except OSError as error:
                raise RunError(
                    f"cannot start node {setup.names[number]!r}: {error.strerror}. "
                    "Free some memory, or raise the process limit (ulimit -u)."
                ) from None
            if pid == 0:
                self._become_node(number, setup, model, key, start, open_socket)
            self._nodes[pid] = setup.names[number]
        gc.unfreeze()

    def casualty(self) -> str | None:
        """What happened to a node that has ended, if one has."""
        for pid, name in self._nodes.items():
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                del self._nodes[pid]
                return f"node {name!r} {describe_exit(os.waitstatus_to_exitcode(status))}."
        return None

    def stop(self) -> None:
        # Nodes hold nothing that needs saving, and SIGKILL also ends one that is paused or stuck.
        for pid in self._nodes:
            os.kill(pid, signal.SIGKILL)
        for pid in self._nodes:
            os.waitpid(pid, 0)
        self._nodes.clear()
        os.close(self._lifeline)
        os.close(self._lifeline_writer)

    def _become_node(
        self,
        number: int,
        setup: Setup,
        model: LinkModel,
        key: bytes,
        start: Message,
        open_socket: OpenSocket,
    ) -> NoReturn:
        status = 1
        try:
            os.close(self._lifeline_writer)
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            channel = open_socket(number)
            widen_receive_buffer(channel, _RECEIVE_BUFFER)
            answer = partial(answer_or_explain, self._make_node(number, setup, model))
            responder = Responder(key, number, answer, start["mtu"])
            trio.run(serve, channel, responder, self._lifeline, start.get("keep_alive", False))
            status = 0
        finally:
            os._exit(status)  # never back into the launcher's stack


def describe_exit(code: int) -> str:
    """An exit code in words. A negative one is a signal."""
    if code >= 0:
        return f"exited with status {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
