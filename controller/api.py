"""The public functions. They take the commands' options as keywords, and the commands call them."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..nodes.errors import InputError
from . import experiment
from .analysis.capacity import Capacity
from .analysis.summary import Comparison, summarise
from .backends.options import DEFAULT_TIMEOUT, BackendOptions
from .policy_choice import PolicyLike
from .results import RunResult
from .runners.base import Observer
from .scenario.loading import load_scenario

PathLike = str | os.PathLike[str]


def run(
    scenario: PathLike,
    *,
    policy: PolicyLike | None = None,
    load: float | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    gossip: str | None = None,
    period: int | None = None,
    backend: str = "udp",
    listen: str | None = None,
    host: str | Iterable[str] | None = None,
    image: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    _observer: Observer | None = None,
) -> RunResult:
    """Play one run of a scenario file or bundled name. None keeps the scenario's own value."""
    options = BackendOptions(backend, timeout, listen, _several(host), image)
    loaded = load_scenario(scenario)
    plan = loaded.plan(
        policy=policy,
        load=load,
        slots=slots,
        warmup=warmup,
        seed=seed,
        gossip=gossip,
        period=period,
    )
    folder = None if out is None else Path(out)
    return experiment.play(loaded, [plan], options, 1, folder, _observer or Observer())[0]


def compare(
    scenario: PathLike,
    *,
    policy: PolicyLike | Iterable[PolicyLike] | None = None,
    load: float | Iterable[float] | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    seeds: int = experiment.DEFAULT_SEEDS,
    gossip: str | None = None,
    period: int | None = None,
    backend: str = "udp",
    listen: str | None = None,
    host: str | Iterable[str] | None = None,
    image: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    _observer: Observer | None = None,
) -> Comparison:
    """Play every policy at every load, on the same `seeds` seeds from `seed` up."""
    options = BackendOptions(backend, timeout, listen, _several(host), image, scheduler)
    if seeds < 1:
        raise InputError(f"--seeds: must be at least 1, not {seeds}.")
    loaded = load_scenario(scenario)
    policies = [policy] if isinstance(policy, str) else list(policy or experiment.DEFAULT_POLICIES)
    loads: list[float | None] = [*load] if isinstance(load, Iterable) else [load]
    first_seed = loaded.document.seed if seed is None else seed
    plans = [
        loaded.plan(
            policy=name,
            load=share,
            slots=slots,
            warmup=warmup,
            seed=first_seed + number,
            gossip=gossip,
            period=period,
        )
        for share in dict.fromkeys(loads or [None])
        for name in dict.fromkeys(policies)
        for number in range(seeds)
    ]
    folder = None if out is None else Path(out)
    return summarise(experiment.play(loaded, plans, options, jobs, folder, _observer or Observer()))


def capacity(scenario: PathLike) -> Capacity:
    """The largest multiple of the scenario's rates that any policy could carry."""
    return load_scenario(scenario).capacity


def _several(names: str | Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())
