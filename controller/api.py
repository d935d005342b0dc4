"""The public functions. They take the commands' options as keywords, and name them so in errors."""

import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import Parameter, signature
from itertools import takewhile
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, Unpack

from ..nodes.errors import SlotmeshError
from .experiment import running
from .experiment.capacity_options import CapacityOptions, unused_without_policy
from .experiment.carried_load import find_carried_load
from .experiment.notebook import Comparison
from .experiment.sweep import Sweep, build_sweep, single_run
from .files.plain_text import plain
from .files.reading import user_path
from .flags import declared
from .model.axes import AXES, chosen_axes
from .options import (
    DEFAULT_MAX_SEEDS,
    DEFAULT_SEEDS,
    CompareOptions,
    RunOptions,
    backend_options,
    in_keywords,
)
from .runners.runner import Reporter
from .scenario.loading import Source, load_scenario, read_scenario
from .scenario.written import FROM_DICT, Consent, always, never
from .statistics.comparison import result_warnings, run_warnings
from .statistics.results import RunResult
from .store.reading import check_contained, read_manifest, read_runs
from .store.stored_comparison import stored_comparison
from .theory.capacity import Capacity

PathLike = str | os.PathLike[str]
Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")

_HERE = os.path.dirname(__file__) + os.sep
_OVERRIDING = {"seeds": DEFAULT_SEEDS, "max_seeds": DEFAULT_MAX_SEEDS}
"""Given at these defaults, they still override a scenario's `[compare]`."""


def _taking(options: type) -> Callable[[Callable[Keywords, Result]], Callable[Keywords, Result]]:
    """Spells `**options` out for `help` and notebooks, and refuses any other keyword."""

    def decorate(function: Callable[Keywords, Result]) -> Callable[Keywords, Result]:
        written = signature(function)
        keywords = (
            Parameter(name, Parameter.KEYWORD_ONLY, default=flag.default, annotation=hint)
            for name, (hint, flag) in declared(options).items()
        )
        spelled_out = written.replace(parameters=[written.parameters["scenario"], *keywords])

        @wraps(function)
        def called(*arguments: Keywords.args, **given: Keywords.kwargs) -> Result:
            typed: dict[str, Any] = given
            for name, value in [*typed.items()]:
                if name not in spelled_out.parameters:
                    cause = f"got an unexpected keyword argument {name!r}"
                    raise TypeError(f"{function.__name__}() {cause}")
                default = spelled_out.parameters[name].default
                if type(value) is type(default) and value == default and name not in _OVERRIDING:
                    del typed[name]  # or it would be warned of as a setting with no effect
            try:
                return function(*arguments, **given)
            except SlotmeshError as error:
                error.args = (in_keywords(str(error)),)
                raise

        vars(called)["__signature__"] = spelled_out
        return called

    return decorate


@_taking(RunOptions)
def run(scenario: Source, **options: Unpack[RunOptions]) -> RunResult:
    """Play one run of a scenario: a file, a bundled name or a dict. None keeps its own value."""
    where = backend_options(options)
    sweep = single_run(load_scenario(scenario, _consent(options)), **options)
    output = running.Output.of(options, _as_called("run", sweep, where.backend))
    result = running.run(sweep, where, output, _Notes())
    _warn(run_warnings([result]))
    return result


@_taking(CompareOptions)
def compare(scenario: Source, **options: Unpack[CompareOptions]) -> Comparison:
    """Play every policy at every load and gossip setting, on the same seeds from `seed` up.

    `vary` maps keys of the scenario, or `policy.OPTION`, to their values: `{"buffer": [4, 8]}`.
    """
    where = backend_options(options)
    written, given = read_scenario(scenario, _consent(options)), dict(options)
    table = written.raw.get("compare")
    for name, default in _OVERRIDING.items():
        is_written = isinstance(table, Mapping) and name in table
        if type(given.get(name)) is int and given[name] == default and not is_written:
            del given[name]
    sweep = build_sweep(written, **given)
    output = running.Output.of(options, _as_called("compare", sweep, where.backend))
    comparison = running.compare(sweep, where, options.get("jobs"), output, _Notes())
    _warn(result_warnings(comparison.runs, comparison.summary, sweep.precision))
    return Comparison(**vars(comparison))


def load(folder: PathLike) -> Comparison:
    """The results that `out` has stored in a folder. It plays nothing and writes nothing."""
    check_contained(path := user_path(folder), ())
    manifest = read_manifest(path)
    comparison = stored_comparison(path, manifest, read_runs(path, manifest.design))
    _warn(comparison.warnings)
    return Comparison(**vars(comparison))


@_taking(CapacityOptions)
def capacity(scenario: Source, **options: Unpack[CapacityOptions]) -> Capacity:
    """The largest multiple of the scenario's rates that any policy could carry.

    With a `policy`, the result also has `carried`, the greatest load that it carries, and the
    `interval` of that figure.
    """
    loaded = load_scenario(scenario)
    _warn([*loaded.warnings, *unused_without_policy(options)])
    if "policy" in options:
        return find_carried_load(loaded, _Notes(), **options)
    return loaded.capacity


def _consent(options: Mapping[str, Any]) -> Consent:
    return always if options.get("allow_plugins") is True else never


class _Notes(Reporter):
    """A caller needs these too: one of them tells other machines how to join."""

    def note(self, text: str) -> None:
        print(plain(in_keywords(text), keep_lines=True), file=sys.stderr)

    def warn(self, text: str) -> None:
        _warn([text])


def _warn(messages: Iterable[str]) -> None:
    """Each points at the caller's own line."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    depth = sum(1 for _ in takewhile(lambda f: f.f_code.co_filename.startswith(_HERE), frames))
    for message in messages:
        warnings.warn(plain(in_keywords(message)), stacklevel=depth + 1)


def _as_called(function: str, sweep: Sweep, backend: str) -> str:
    """In place of a command line, a folder records a call that gives the same results."""
    first, plans = sweep.first, next(iter(sweep.plans.values()))
    axes = {"policy": [plan.name for plan in plans]}
    every = zip(*(condition.axes for condition in sweep.plans))
    for name, values in chosen_axes([*dict.fromkeys(own)] for own in every).items():
        if values != ["told"]:
            axes[name] = list(values)
    if sweep.is_as_written(first.varied):
        del axes["load"]
    given: dict[str, object] = {k: v if len(v) > 1 else v[0] for k, v in axes.items()}
    given |= {"slots": first.slots, "warmup": first.warmup, "seed": first.seed}
    if sweep.auto:
        given |= {"slots": "auto", "max_slots": sweep.auto.max_slots, "warmup": sweep.auto.warmup}
    if function == "compare":
        given["seeds"] = sweep.seeds
    if sweep.precision:
        given |= {"precision": sweep.precision, "max_seeds": sweep.max_seeds}
    if sweep.varied:
        given["vary"] = {key: [*values.values()] for key, values in sweep.varied.items()}
        following = {axis.name for axis in AXES if axis.path in sweep.varied}
        following |= {"gossip"} if "links" in following and axes.get("gossip", ())[1:] else set()
        following |= {"slots", "warmup"} if "slots" in sweep.varied else {*sweep.varied}
        given = {name: value for name, value in given.items() if name not in following}
    if sweep.redrawn:
        given["redraw"] = True
    origin = sweep.scenario.origin
    scenario = origin if origin is FROM_DICT else repr(Path(origin).name)
    keywords = "".join(f", {k}={v!r}" for k, v in (given | {"backend": backend}).items())
    return f"slotmesh.{function}({scenario}{keywords})"
