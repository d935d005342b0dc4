"""What a live mesh does at either layer: it comes up, answers callers, and ends on a signal."""

import gc
import os
import signal
import socket
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

import trio

from ...nodes.errors import InputError, RunError, SlotmeshError, first_in
from ..files.writing import locked
from ..model.plan import Plan
from ..transport.options import BackendOptions
from ..transport.pacing import Pacer
from .control_server import ControlServer
from .counts import Tally
from .host_names import host_names

_SECONDS_TO_STOP = 1.0

Task = Callable[[], Awaitable[None]]


class OpenMesh(NamedTuple):
    server: ControlServer
    play: Callable[[Callable[[], None]], Awaitable[object]]
    """Plays all the slots. It is given what to call once they have begun."""


class LiveMesh(ABC):
    tally: Tally
    is_layer2 = False

    def __init__(self, plan: Plan, options: BackendOptions) -> None:
        assert options.slot_ms is not None
        self.plan = plan
        self.slot_ms = options.slot_ms
        self.hosts = host_names(plan.names)
        self.pacer = Pacer(options.slot_ms)
        self.was_interrupted = False
        self._options = options

    def run(self, control: socket.socket, tasks: Sequence[Task]) -> None:
        """Until the last slot or a signal. The tasks run beside the mesh once that is up."""
        try:
            trio.run(self._run, control, tasks)
        except BaseExceptionGroup as errors:
            if isinstance(own := first_in(errors, SlotmeshError), SlotmeshError):
                raise own from None
            if isinstance(refusal := first_in(errors, OSError), OSError):
                raise RunError(f"the mesh could not go on: {refusal}.") from None
            raise

    def seconds_to_settle(self) -> float:
        """Until slot 0."""
        return 0.0

    @abstractmethod
    def _open(self) -> AbstractAsyncContextManager[OpenMesh]: ...

    @abstractmethod
    def _stop(self) -> None:
        """End when the present slot does."""

    async def _run(self, control: socket.socket, tasks: Sequence[Task]) -> None:
        is_up = trio.Event()
        async with trio.open_nursery() as signals:
            await signals.start(self._stop_on_signal, signals.cancel_scope)
            async with self._open() as (server, play), trio.open_nursery() as beside:

                async def receive_callers() -> None:
                    await is_up.wait()
                    for task in tasks:
                        beside.start_soon(task)
                    with control:  # closed before programs are ended, so that `exec` can tell why
                        await server.serve(control)

                beside.start_soon(receive_callers)
                gc.freeze()  # a full collection of all that is loaded takes several slots
                await play(is_up.set)
                beside.cancel_scope.cancel()
            signals.cancel_scope.cancel()

    async def _stop_on_signal(
        self, everything: trio.CancelScope, task_status: trio.TaskStatus[None]
    ) -> None:
        wanted = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
            wanted.append(signal.SIGHUP)
        with trio.open_signal_receiver(*wanted) as received:
            task_status.started()
            async for _ in received:
                # The slot is given time to finish, unless a node is stuck or the user insists.
                if self.was_interrupted:
                    everything.cancel()
                self.was_interrupted = True
                self._stop()
                self.pacer.hurry()
                everything.relative_deadline = _SECONDS_TO_STOP


@contextmanager
def locking(option: str, folder: Path | None) -> Iterator[None]:
    """For a folder whose files are written again and again."""
    claim(option, folder, ())
    with locked(folder) if folder else nullcontext():
        yield


def claim(option: str, folder: Path | None, names: Sequence[str]) -> list[str]:
    """The paths of new files in a folder. A live run cannot be repeated, so none is replaced."""
    if folder is None:
        return []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{option}: cannot write in {folder}: {error.strerror}.") from None
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"{option}: {folder / name} exists. Move it, or name another folder.")
    return [str((folder / name).absolute()) for name in names]
