"""Runs a user's policy so that it gives one result on every backend, or else a clear error.

Each node runs its own copy of the file, so globals are private in one process as they are in
many. A second copy, the twin, is asked every question too. If the two ever disagree, the policy
reads something that no seed fixes.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from copy import deepcopy
from inspect import Parameter, isabstract, signature
from typing import TypeVar

from ..errors import InputError, RunError, unknown
from .base import Key, Policy, View
from .names import brief, check_options
from .plugin_answers import AnswerError, checked_keys, checked_receivers
from .plugin_file import PluginFile

Answer = TypeVar("Answer")

_BEACONS = ("table", "backlog", "none")


class Plugin(Policy):
    def __init__(self, file: PluginFile, name: str, options: Mapping[str, object]) -> None:
        self._file = file
        self._label = f"{file.shown}:{name}"
        self._own = _instantiate(file, name, options, silent=False)
        self._twin = _instantiate(file, name, options, silent=True)
        self._width: int | None = None
        self._limits = type(self._own).receivers is not Policy.receivers
        self.beacon, self.oldest_first = self._own.beacon, self._own.oldest_first
        if self.beacon not in _BEACONS:
            raise InputError(unknown("beacon", str(self.beacon), _BEACONS))
        if not isinstance(self.oldest_first, bool):
            raise InputError(f"oldest_first must be True or False, not {brief(self.oldest_first)}.")

    def keys(self, view: View, nodes: Sequence[int]) -> Sequence[Key]:
        def ask(policy: Policy) -> list[Key]:
            answer = policy.keys(_ReadOnlyView.of(view), tuple(nodes))
            return checked_keys(answer, view, nodes, self._width)

        keys = self._agreed("keys", ask)
        self._width = len(keys[0])
        return keys

    def receivers(self, view: View) -> Collection[int] | None:
        def ask(policy: Policy) -> list[int] | None:
            return checked_receivers(policy.receivers(_ReadOnlyView.of(view)), view)

        return self._agreed("receivers", ask) if self._limits else None

    def _agreed(self, method: str, ask: Callable[[Policy], Answer]) -> Answer:
        try:
            answer, again = ask(self._own), ask(self._twin)
        except AnswerError as error:
            raise RunError(f"{self._label}.{method} {error}") from None
        except (Exception, SystemExit) as error:
            raise RunError(self._file.explain(error)) from None
        if answer != again:
            raise RunError(
                f"{self._label}.{method} gave two answers to one question, {brief(answer)} and "
                f"{brief(again)}, so the run could not be repeated. A policy may not read the "
                "clock, or random numbers other than from a seeded generator of its own, "
                "such as random.Random(view.node)."
            )
        return answer


class _ReadOnlyView(View):
    """Our policies are trusted with the node's own tables. A plug-in gets copies."""

    __slots__ = ()

    @classmethod
    def of(cls, view: View) -> View:
        return cls(view.node, tuple(view.names), view._routes, view._knowledge, view._queue)

    @property
    def backlog(self) -> Sequence[int]:
        return tuple(super().backlog)

    @property
    def total_backlog(self) -> Sequence[int]:
        return tuple(super().total_backlog)


def _instantiate(
    file: PluginFile, name: str, options: Mapping[str, object], *, silent: bool
) -> Policy:
    try:
        defined = file.execute(silent=silent)
    except (Exception, SystemExit) as error:
        raise InputError(file.explain(error)) from None
    kinds = {
        key: value
        for key, value in defined.items()
        if isinstance(value, type) and issubclass(value, Policy) and value is not Policy
    }
    if name not in kinds:
        if name in defined:
            raise InputError(f"{name} must be a subclass of slotmesh.Policy.")
        raise InputError(f"{file.shown}: {unknown('policy class', name, kinds)}")
    if isabstract(kind := kinds[name]):
        raise InputError(f"{name} must define the method keys(self, view, nodes).")
    parameters = signature(kind).parameters
    if all(parameter.kind is not Parameter.VAR_KEYWORD for parameter in parameters.values()):
        check_options(options, parameters)
    try:
        return kind(**deepcopy(options))
    except (Exception, SystemExit) as error:
        raise InputError(file.explain(error)) from None
