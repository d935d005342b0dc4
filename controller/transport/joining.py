"""Where hosts join: it admits those that prove they have the key, and listens to them."""

import logging
from collections.abc import Collection
from contextlib import suppress

import trio

from ... import __version__
from ...nodes.errors import RunError
from ...nodes.wire.control import (
    REFUSAL,
    ControlCodec,
    Message,
    WrongKeyError,
    WrongVersionError,
)
from ...nodes.wire.packing import WireError
from ...nodes.wire.sockets import allow_more_files, keep_alive, spare_files, unmapped
from .options import Notify

log = logging.getLogger(__name__)

_SECONDS_TO_PROVE = 10.0
_MAX_UNPROVEN = 256
_LEAST_UNPROVEN = 2
FILES_FOR_A_RUN = 16
"""Open files that connections must leave free: for a run's socket, its trace, and imports."""
_MAX_REFUSALS_SHOWN = 16


class Host:
    """The controller's end of one host's control connection."""

    def __init__(self, stream: trio.abc.Stream, secret: bytes) -> None:
        self.name = ""
        self.address = ""
        """Empty for the launcher on this machine."""
        self.count = 0
        """The number of nodes that it offers to host."""
        self.machines = 1
        """The number of hosts that it says will join, itself included."""
        self.started = False
        self.stopped = trio.Event()
        self._stream = stream
        self._codec = ControlCodec(secret, is_controller=True)

    async def admit(self, timeout: float | None) -> None:
        await self._stream.send_all(self._codec.greeting)
        try:
            join = await self.receive()
        except WrongKeyError:
            await self._stream.send_all(REFUSAL)
            raise
        # Another release may route otherwise, and would change the result without a word.
        if (release := join.get("release")) != __version__:
            await self.send({"type": "refused", "release": __version__})
            raise WrongVersionError(f"it runs slotmesh {release}, and this machine {__version__}")
        self.name, self.count = str(join.get("name")), join.get("count", 0)
        self.machines = join.get("machines", 1)
        numbers = self.count, self.machines
        if join["type"] != "join" or not all(type(n) is int and n > 0 for n in numbers):
            raise WireError("it did not offer to host any node")
        await self.send({"type": "welcome", "timeout": timeout})

    async def start(self, start: Message) -> bytes:
        """Have it start nodes. Gives the key of their frames."""
        self.started = False
        key = self._codec.next_run_key()
        await self.send(start)
        return key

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


class JoinServer:
    """A host's failure is raised from the task that serves it, and so ends what is running."""

    def __init__(
        self, secret: bytes, timeout: float | None = None, notify: Notify = lambda text: None
    ) -> None:
        """`timeout` is for hosts across a network: the time by which a cut must be noticed."""
        self.secret = secret
        self.hosts: list[Host] = []
        self.rejected = 0
        self._timeout = timeout
        self._notify = notify
        self._refusals: set[str] = set()
        self._unproven: dict[trio.CancelScope, None] = {}
        self._changed = trio.Event()
        self.is_full = False

    async def wait_for_hosts(self, count: int) -> None:
        while len(self.hosts) < count:
            await self._changed.wait()

    async def keep_only(self, needed: Collection[Host]) -> None:
        """Send the other hosts away, and any that join later."""
        self.is_full = True
        spare = [host for host in self.hosts if host not in needed]
        self.hosts = [host for host in self.hosts if host in needed]
        for host in spare:
            await host.send({"type": "bye"})

    async def close(self) -> None:
        await self.keep_only(())

    async def serve(self, stream: trio.abc.Stream) -> None:
        async with stream:
            host = Host(stream, self.secret)
            if self._timeout and isinstance(stream, trio.SocketStream):
                with suppress(OSError):  # it has gone already
                    keep_alive(stream.socket, self._timeout)
                    host.address = unmapped(stream.socket.getpeername()[0])
            if not await self._admit(host):
                log.debug("Closed a connection from %s that proved nothing.", host.address)
                self.rejected += 1
            elif self.is_full:
                await host.send({"type": "bye"})
            else:
                log.info("Joined by %s%s.", host.name, host.address and f" from {host.address}")
                self._make_room_for(host)
                self.hosts.append(host)
                self._changed.set()
                self._changed = trio.Event()
                await self._listen_to(host)

    def _make_room_for(self, host: Host) -> None:
        allow_more_files(1)
        if self.hosts and spare_files() + len(self._unproven) < FILES_FOR_A_RUN:
            raise RunError(
                f"cannot take {host.name}, since {len(self.hosts):,} machines have joined and each "
                "holds an open file. Raise the limit (ulimit -n)."
            )

    def _is_crowded(self) -> bool:
        waiting = len(self._unproven)
        # Twice, since a connection that is sent away takes some turns of the loop to close.
        is_short_of_files = waiting >= _LEAST_UNPROVEN and spare_files() < 2 * FILES_FOR_A_RUN
        return is_short_of_files or waiting >= _MAX_UNPROVEN

    async def _admit(self, host: Host) -> bool:
        # The oldest stranger makes room, so silent connections cannot keep a host out.
        if self._is_crowded():
            oldest = next(iter(self._unproven))
            del self._unproven[oldest]
            oldest.cancel()
        with trio.move_on_after(_SECONDS_TO_PROVE) as scope:
            self._unproven[scope] = None
            try:
                await host.admit(self._timeout)
            except (WrongKeyError, WrongVersionError) as error:
                self._show_refusal(f"Refused {host.address}: {error}.")
                return False
            except (WireError, trio.BrokenResourceError):
                return False
            finally:
                self._unproven.pop(scope, None)
            return True
        return False

    def _show_refusal(self, text: str) -> None:
        if text not in self._refusals and len(self._refusals) < _MAX_REFUSALS_SHOWN:
            self._refusals.add(text)
            self._notify(text)

    async def _listen_to(self, host: Host) -> None:
        try:
            while True:
                message = await host.receive()
                log.debug("From %s: %s.", host.name, message["type"])
                if message["type"] == "failed":
                    raise RunError(f"on {host.name}, {message.get('why')}")
                if message["type"] == "started":
                    host.started = True
                elif message["type"] == "stopped":
                    host.stopped.set()
        except (WireError, trio.BrokenResourceError) as error:
            if host in self.hosts:
                raise RunError(_explain_loss(host, error.__cause__)) from None


def _explain_loss(host: Host, cause: BaseException | None) -> str:
    if isinstance(cause, OSError) and not isinstance(cause, ConnectionError):
        return f"{host.name} ({host.address}) was cut off: {cause.strerror}."
    return f"the nodes' launcher on {host.name} ended or was cut off."
