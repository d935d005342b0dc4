"""Where hosts join: it admits those that prove they have the key, and listens to them."""

import os
from contextlib import suppress

import trio

from ...nodes.errors import RunError
from ...nodes.wire.control import NONCE_SIZE, ControlCodec, Message
from ...nodes.wire.packing import WireError

_SECONDS_TO_PROVE = 10.0
_MAX_UNPROVEN = 256


class Host:
    """The controller's end of one host's control connection."""

    def __init__(self, stream: trio.abc.Stream, secret: bytes) -> None:
        self.name = ""
        self.count = 0
        """The number of nodes that it offers to host."""
        self.stopped = trio.Event()
        self._stream = stream
        self._codec = ControlCodec(secret, os.urandom(NONCE_SIZE), is_controller=True)

    async def admit(self) -> None:
        await self._stream.send_all(self._codec.greeting)
        join = await self.receive()
        self.name, self.count = str(join.get("name")), join.get("count", 0)
        if join["type"] != "join" or type(self.count) is not int or self.count < 1:
            raise WireError("it did not offer to host any node")
        await self.send({"type": "welcome"})

    async def send(self, message: Message) -> None:
        # A broken connection is reported by the task that reads it.
        with suppress(trio.BrokenResourceError, trio.ClosedResourceError):
            await self._stream.send_all(self._codec.encode(message))

    async def receive(self) -> Message:
        while (message := self._codec.next_message()) is None:
            if not (data := await self._stream.receive_some()):
                raise trio.BrokenResourceError
            self._codec.feed(bytes(data))
        return message


class Lobby:
    """A host's failure is raised from the task that serves it, and so ends what is running."""

    def __init__(self, secret: bytes) -> None:
        self.secret = secret
        self.hosts: list[Host] = []
        self.rejected = 0
        self._unproven: dict[trio.CancelScope, None] = {}
        self._changed = trio.Event()
        self._closing = False

    async def wait_for(self, nodes: int) -> None:
        """Wait until the hosts offer this many nodes between them."""
        while sum(host.count for host in self.hosts) < nodes:
            await self._changed.wait()
            self._changed = trio.Event()

    async def close(self) -> None:
        self._closing = True
        for host in list(self.hosts):
            await host.send({"type": "bye"})

    async def serve(self, stream: trio.abc.Stream) -> None:
        async with stream:
            host = Host(stream, self.secret)
            if await self._admit(host):
                self.hosts.append(host)
                self._changed.set()
                await self._listen_to(host)
            else:
                self.rejected += 1

    async def _admit(self, host: Host) -> bool:
        # The oldest stranger makes room, so silent connections cannot keep a host out.
        if len(self._unproven) >= _MAX_UNPROVEN:
            oldest = next(iter(self._unproven))
            del self._unproven[oldest]
            oldest.cancel()
        with trio.move_on_after(_SECONDS_TO_PROVE) as scope:
            self._unproven[scope] = None
            try:
                await host.admit()
            except (WireError, trio.BrokenResourceError):
                return False
            finally:
                self._unproven.pop(scope, None)
            return True
        return False

    async def _listen_to(self, host: Host) -> None:
        try:
            while True:
                message = await host.receive()
                if message["type"] == "failed":
                    raise RunError(f"on {host.name}, {message.get('why')}")
                host.stopped.set()
        except (WireError, trio.BrokenResourceError):
            if not self._closing:
                raise RunError(
                    f"the nodes' launcher on {host.name} ended or was cut off."
                ) from None
