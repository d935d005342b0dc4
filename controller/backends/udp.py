"""The `udp` backend: one process for each node, on this machine's loopback."""

import os
import secrets
import signal
import socket
import subprocess
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial

import trio

from ...nodes.errors import RunError
from ...nodes.launcher import describe_exit
from ..children import child_command, child_environment
from .hub import open_udp
from .lobby import Lobby
from .mesh import Mesh
from .options import BackendOptions, Notify

_LOOPBACK = "127.0.0.1"
_SECONDS_TO_EXIT = 3.0


@asynccontextmanager
async def open_mesh(
    options: BackendOptions, names: Sequence[str], notify: Notify
) -> AsyncIterator[Mesh]:
    lobby = Lobby(
        os.environ.get("SLOTMESH_KEY", "").strip().encode() or secrets.token_hex().encode()
    )
    (listener,) = await trio.open_tcp_listeners(0, host=_LOOPBACK)
    port = listener.socket.getsockname()[1]
    async with (
        listener,
        _launcher(port, len(names), lobby.secret) as launcher,
        trio.open_nursery() as nursery,
    ):
        await nursery.start(trio.serve_listeners, lobby.serve, [listener])
        await _wait_until_joined(lobby, launcher, len(names), options.timeout)
        yield Mesh(options, lobby, partial(open_udp, socket.AF_INET, (_LOOPBACK, 0)))
        await lobby.close()
        nursery.cancel_scope.cancel()


@asynccontextmanager
async def _launcher(port: int, count: int, secret: bytes) -> AsyncIterator[trio.Process]:
    launcher = await trio.lowlevel.open_process(
        child_command("slotmesh.nodes.host", str(port), str(count)),
        stdin=subprocess.PIPE,
        env=child_environment(),
        process_group=0,
    )
    try:
        assert launcher.stdin is not None
        async with launcher.stdin:
            with suppress(trio.BrokenResourceError):
                await launcher.stdin.send_all(secret + b"\n")
        yield launcher
    finally:
        # Its connection has closed by now, on which it ends its nodes and then itself.
        with trio.CancelScope(shield=True):
            with trio.move_on_after(_SECONDS_TO_EXIT):
                await launcher.wait()
            if launcher.returncode is None or launcher.returncode < 0:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(launcher.pid, signal.SIGKILL)
                await launcher.wait()


async def _wait_until_joined(
    lobby: Lobby, launcher: trio.Process, count: int, limit: float
) -> None:
    async def fail_if_it_ends() -> None:
        with trio.move_on_after(limit):
            code = await launcher.wait()
            raise RunError(f"the nodes' launcher {describe_exit(code)} while starting.")
        raise RunError(f"the nodes' launcher did not start in {limit:g} s. Raise --timeout.")

    async with trio.open_nursery() as nursery:
        nursery.start_soon(fail_if_it_ends)
        await lobby.wait_for(count)
        nursery.cancel_scope.cancel()
