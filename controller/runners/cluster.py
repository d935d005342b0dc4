"""Hands whole runs to the workers of a Dask scheduler. The topology travels in each plan."""

import logging
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from ... import __version__
from ...nodes.errors import InputError, RunError, SlotmeshError
from ..model.plan import Plan
from ..statistics.results import RunResult
from ..transport.options import BackendOptions
from .pool import ChannelPool
from .runner import Reporter

_SECONDS_BETWEEN_CHECKS = 1.0
# Dask itself plays a lost worker's runs again. This is for a machine that ends its nodes first.
_RETRIES = 1
_ENCRYPTED = "tls://", "wss://"


@contextmanager
def open_cluster(options: BackendOptions, reporter: Reporter) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler: needs Dask. Install slotmesh's extra `dask`.") from None
    dask: Any = distributed
    with _silenced("distributed"), _silenced("distributed.client"):
        is_encrypted = str(options.scheduler).startswith(_ENCRYPTED)
        _check_tls_settings(dask, is_encrypted)
        try:
            client = _connect(dask, options)
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"--scheduler: not a Dask address: {error}.") from None
        except OSError:
            silence = f"no Dask scheduler answered at {options.scheduler} in {options.timeout:g} s"
            doubt = ", or one end refused the other's certificate" if is_encrypted else ""
            raise RunError(f"{silence}{doubt}.") from None
        with closing(client):
            yield Cluster(client, options, reporter)


def _connect(dask: Any, options: BackendOptions) -> Any:
    """A half-made client is closed here, since its finaliser can deadlock the next one's start."""
    client = dask.Client.__new__(dask.Client)
    try:
        client.__init__(options.scheduler, timeout=options.timeout, set_as_default=False)
    except Exception:
        with suppress(Exception):
            client.close()
        raise
    return client


def _check_tls_settings(dask: Any, is_encrypted: bool) -> None:
    """A client that finds these faults itself is left half made, and hangs as the program ends."""
    try:
        settings = dask.Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: Dask cannot load its TLS settings: {error}.") from None
    if is_encrypted and not settings["ssl_context"]:
        raise InputError(
            "--scheduler: this address needs certificates. Set ca-file and client.cert under "
            "distributed.comm.tls in Dask's configuration."
        )
    if settings["require_encryption"] and not is_encrypted:
        raise InputError("--scheduler: Dask's configuration requires encryption, so write tls://.")


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in a sentence."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


class Cluster:
    def __init__(self, client: Any, options: BackendOptions, reporter: Reporter) -> None:
        self._client = client
        self._options = options
        self._reporter = reporter

    def play(self, plans: Sequence[Plan]) -> Iterator[tuple[int, RunResult]]:
        if any(plan.trace is not None for plan in plans):
            raise InputError("--scheduler: a trace cannot be written from another machine.")
        on_worker = replace(self._options, scheduler=None)
        ended: SimpleQueue[Any] = SimpleQueue()
        places = {}
        try:
            for place, plan in enumerate(plans):
                task = pickle.dumps((on_worker, plan))
                future = self._client.submit(
                    play_on_worker, __version__, task, pure=False, retries=_RETRIES
                )
                places[future] = place
                future.add_done_callback(ended.put)
            while places:
                future = self._next(ended)
                try:
                    result = future.result(self._options.timeout)
                except TimeoutError:  # its worker was lost with the result, so it is played again
                    future.add_done_callback(ended.put)
                    continue
                place = places.pop(future)
                self._reporter.advanced(plans[place], result.slots)
                yield place, result
        except SlotmeshError:
            raise
        except Exception as error:
            raise RunError(self._explain(error)) from None

    def _next(self, ended: SimpleQueue[Any]) -> Any:
        timeout, last_staffed = self._options.timeout, monotonic()
        while True:
            try:
                return ended.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except Empty:
                if self._client.nthreads(callback_timeout=timeout):
                    last_staffed = monotonic()
            if monotonic() - last_staffed > timeout:
                raise RunError(
                    f"the Dask scheduler at {self._options.scheduler} has had no worker for "
                    f"{timeout:g} s. Start one, or raise --timeout."
                )

    def _explain(self, error: Exception) -> str:
        if isinstance(error, CancelledError | OSError) or self._client.status != "running":
            return f"the Dask scheduler at {self._options.scheduler} ended or was cut off."
        return (
            f"Dask could not play a run: {str(error)[:500].strip() or repr(error)} "
            f"The scheduler and every worker need slotmesh {__version__}."
        )


def play_on_worker(release: str, task: bytes) -> RunResult:
    """Each run has a process of its own, so that a worker's threads do not wait for each other."""
    if release != __version__:
        raise RunError(f"a Dask worker has slotmesh {__version__}, and this machine {release}.")
    options, plan = pickle.loads(task)
    with closing(ChannelPool(options, plan.names, 1, _StopWhenUnwanted())) as pool:
        ((_, result),) = pool.play([plan])
    return result


class _StopWhenUnwanted(Reporter):
    """Dask cannot interrupt a task, so this one looks whether its sweep has ended."""

    def advanced(self, plan: Plan, slots: int) -> None:
        import distributed

        worker: Any = distributed.get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
        is_orphaned = worker.status.name in ("closing", "closed")  # it has lost its scheduler
        if is_orphaned or task is None or task.state == "cancelled":
            raise RunError("the run was cancelled.")
