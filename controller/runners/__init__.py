"""Runners play many plans: in this process, or in a pool of channel processes."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext

from ..backends.options import BackendOptions
from .base import InProcess, Observer, Runner
from .pool import ChannelPool


def open_runner(
    options: BackendOptions, names: Sequence[str], jobs: int, observer: Observer
) -> AbstractContextManager[Runner]:
    """A runner for plans over the nodes `names`, that plays up to `jobs` of them at once."""
    if options.backend == "memory" and jobs == 1:
        return nullcontext(InProcess(observer))
    return closing(ChannelPool(options, names, jobs, observer))


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
