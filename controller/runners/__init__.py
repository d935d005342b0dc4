"""Runners play many plans: in this process, in a pool of channel processes, or on a cluster."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext

from ..backends.options import LOCAL_BACKENDS, BackendOptions
from .base import InProcess, Observer, Runner
from .pool import ChannelPool


def open_runner(
    options: BackendOptions, names: Sequence[str], jobs: int, observer: Observer
) -> AbstractContextManager[Runner]:
    """A runner for plans over the nodes `names`, that plays up to `jobs` of them at once."""
    if options.scheduler is not None:
        from .cluster import open_cluster

        return open_cluster(options, observer)
    if options.backend not in LOCAL_BACKENDS:
        jobs = 1  # one set of hosts serves every run
    if options.backend == "memory" and jobs == 1:
        return nullcontext(InProcess(observer))
    return closing(ChannelPool(options, names, jobs, observer))


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
