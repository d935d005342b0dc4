"""A node as a trio process: it carries datagrams between its socket and its logic."""

import socket
from collections.abc import Sequence
from struct import pack
from typing import Any

import trio

from ..errors import SlotmeshError
from ..messages import read_request
from ..node import Node
from ..wire.datagrams import RECEIVE_SIZE, Responder

_BATCH = 2048
_LINGER = 0, 500_000  # seconds and microseconds
_SECONDS_BETWEEN_KEEP_ALIVES = 1.0


def answer_or_explain(node: Node, request: Sequence[Any]) -> Any:
    """A node's reply. Text in place of one tells the channel why the node cannot go on."""
    try:
        return node.answer(read_request(request))
    except SlotmeshError as error:
        return str(error)
    except Exception as error:
        return f"a node failed with {error!r}. This is a fault in slotmesh."


async def serve(
    channel: socket.socket, responder: Responder, lifeline: int, keeps_alive: bool = False
) -> None:
    """Answer the channel on a connected socket until `lifeline` is closed."""
    channel.setblocking(True)
    for option in socket.SO_RCVTIMEO, socket.SO_SNDTIMEO:
        is_wide = len(channel.getsockopt(socket.SOL_SOCKET, option, 16)) == 16  # a timeval's size
        channel.setsockopt(socket.SOL_SOCKET, option, pack("qq" if is_wide else "ii", *_LINGER))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(_say_hello, channel, responder)
        if keeps_alive:
            nursery.start_soon(_keep_alive, channel, responder)
        nursery.start_soon(_answer, channel, responder)
        await trio.lowlevel.wait_readable(lifeline)
        nursery.cancel_scope.cancel()


async def _say_hello(channel: socket.socket, responder: Responder) -> None:
    pause = 0.05
    while not responder.answered:
        _send(channel, responder.last_reply)
        await trio.sleep(pause)
        pause = min(2 * pause, 1.0)


async def _keep_alive(channel: socket.socket, responder: Responder) -> None:
    while True:
        await trio.sleep(_SECONDS_BETWEEN_KEEP_ALIVES)
        _send(channel, responder.keep_alive())


async def _answer(channel: socket.socket, responder: Responder) -> None:
    """A turn of trio's loop costs more than a request, so one turn serves a batch of them.

    Within a batch the node waits in the kernel. Silence ends the batch, and so the lifeline is
    looked at soon after the channel has gone.
    """
    while True:
        await trio.lowlevel.wait_readable(channel)
        for _ in range(_BATCH):
            try:
                for datagram in responder.receive(channel.recv(RECEIVE_SIZE)):
                    channel.send(datagram)
            except OSError:  # silence, an unreachable port, or a lost reply: the channel asks again
                break


def _send(channel: socket.socket, datagrams: Sequence[bytes]) -> None:
    try:
        for datagram in datagrams:
            channel.send(datagram)
    except OSError:
        return  # as good as lost on the way: the channel asks again
