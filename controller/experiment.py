"""Plays a set of runs on one scenario, and stores them as they end."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from ..nodes.errors import InputError
from .backends.options import BackendOptions
from .emulation.plan import Plan
from .results import RunResult, as_json
from .runners import open_runner, usable_cores
from .runners.base import Observer
from .scenario.resolved import resolved_toml
from .scenario.scenario import Scenario
from .writing import write_atomically

DEFAULT_POLICIES = ("shortest-path", "exor", "backpressure", "e-divbar", "orcd", "d-orcd")
DEFAULT_SEEDS = 3


def play(
    scenario: Scenario,
    plans: Sequence[Plan],
    options: BackendOptions,
    jobs: int | None,
    out: Path | None,
    observer: Observer,
) -> list[RunResult]:
    """The results, in the order of the plans."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs: must be at least 1, not {jobs}.")
    if out:
        write_atomically(out / "scenario.toml", resolved_toml(scenario))
    observer.planned(plans)
    results = {}
    jobs = min(jobs or usable_cores(), len(plans))
    with open_runner(options, scenario.names, jobs, observer) as runner:
        for place, result in runner.play(plans):
            results[place] = result
            if out:
                name = re.sub(r"[^\w.-]+", "_", f"{place}-{result.policy[:60]}-seed{result.seed}")
                text = json.dumps(as_json(result, detail=True))
                write_atomically(out / "runs" / f"{name}.json", text)
    return [results[place] for place in range(len(plans))]
