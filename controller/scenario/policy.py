"""Turns the policy that a user chose into what nodes are sent, and checks that it fits.

A user's own function f is checked against the paper's (C1) and (C2), and reduced to the numbers
`1/f(m, 1)`, which fix the rest.
"""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from hashlib import sha256
from numbers import Rational, Real
from pathlib import Path
from typing import Any, SupportsFloat

from ...nodes.errors import InputError, brief
from ...nodes.policies.catalog import PolicySpec, blaming, build_policy, parse_name, plugin_named
from ...nodes.policies.guard import unguarded
from ...nodes.policies.interface import Policy
from ...nodes.policies.plugins import cells, loading
from ...nodes.policies.switch import MaxSize, ProjectiveCone
from ...nodes.topology.links import LinkModel
from ..model.plan import Constraint
from .inputs import Inputs

Function = Callable[[int, int], SupportsFloat]

_ARITHMETIC = Context(prec=28, Emax=MAX_EMAX, Emin=MIN_EMIN)
_ROUNDING = Decimal("1e-9")
"""The share by which a condition may be missed, since most functions are written in floats."""
_LEAST, _GREATEST = Decimal("1e-10000"), Decimal("1e300")
_FULLY_CHECKED = 256
"""Past this many nodes, (C1) is checked only where m or n is below `_EDGE`."""
_EDGE = 4

PolicyLike = Any
"""What the Python functions take as a policy: a name, a plug-in's class, or `with_f(...)`."""

_TAKE_F = ("f-policy", "f-scheduling", "pc-f-policy", "guard")


@dataclass(frozen=True, eq=False)
class PolicyWithF:
    name: str
    f: Function


def with_f(policy: str, f: Function) -> PolicyWithF:
    """`f-policy`, `pc-f-policy` or `guard`, with `f(m, n)` in place of `1 / (k^m (k^n - 1))`.

    Pass the result to `run` or `compare`, which check `f` for the scenario's number of nodes.
    """
    if not isinstance(policy, str) or not callable(f):
        raise InputError('write with_f(name, function), as in with_f("f-policy", f).')
    return PolicyWithF(policy.strip(), f)


def checked_steps(f: Function, size: int) -> tuple[str, ...]:
    """`1/f(m, 1)` for each m below `size`, to 14 digits: without the noise of float division."""
    with localcontext(_ARITHMETIC):
        steps = [1 / _value(f, m, 1) for m in range(size)]
        _check_additive(f, steps)
        _check_falling(steps)
        return tuple(f"{step:.13e}" for step in steps)


def labelled(policy: PolicyWithF, steps: tuple[str, ...]) -> str:
    """The policy's name in results. Functions that differ on this network get different ones."""
    word = re.sub(r"[^A-Za-z0-9_]", "", getattr(policy.f, "__name__", ""))[:40] or "function"
    digest = sha256(" ".join(steps).encode()).hexdigest()[:10]
    name = policy.name.removesuffix(":")
    return f"{name}{',' if ':' in name else ':'}f={word}-{digest}"


def _check_additive(f: Function, steps: list[Decimal]) -> None:
    """(C1) for n2 = 1, from which the other cases follow."""
    for m in range(len(steps)):
        longest = len(steps) - m
        if len(steps) > _FULLY_CHECKED and m >= _EDGE:
            longest = min(longest, _EDGE)
        before = steps[m]
        for n in range(2, longest + 1):
            whole, last = 1 / _value(f, m, n), steps[m + n - 1]
            if abs(whole - before - last) > whole * _ROUNDING:
                raise InputError(
                    f"f breaks (C1): 1/f({m}, {n}) = {_shown(whole)}, but 1/f({m}, {n - 1}) + "
                    f"1/f({m + n - 1}, 1) = {_shown(before)} + {_shown(last)}."
                )
            before = whole


def _check_falling(steps: list[Decimal]) -> None:
    """(C2) for m = 0 and n2 = 1. Given (C1), the other cases follow."""
    below = steps[0]
    for m, step in enumerate(steps[1:], 1):
        if below > step * (1 + _ROUNDING):
            raise InputError(
                f"f breaks (C2): f(0, {m}) = {_shown(1 / below)} is less than "
                f"f({m}, 1) = {_shown(1 / step)}."
            )
        below += step


def _value(f: Function, m: int, n: int) -> Decimal:
    advice = " Floats end near 1e308: on a large network, use fractions.Fraction."
    try:
        given: object = f(m, n)
    except Exception as error:
        hint = advice if isinstance(error, OverflowError) else ""
        raise InputError(f"f({m}, {n}) raised {type(error).__name__}: {error}.{hint}") from error
    if isinstance(given, Rational):
        value = Decimal(int(given.numerator)) / int(given.denominator)
    elif isinstance(given, Decimal):
        value = given
    else:
        value = Decimal(float(given) if isinstance(given, Real) else "nan")
    if not value.is_finite() or not _LEAST <= value <= _GREATEST:
        raise InputError(
            f"f({m}, {n}) is {brief(given)}, but must be a number from {_LEAST:e} to "
            f"{_GREATEST:e}.{advice if value.is_zero() and m + n > _EDGE else ''}"
        )
    return value


def _shown(value: Decimal) -> str:
    return f"{float(value):.12g}" if abs(value.adjusted()) < 300 else f"{value:.11e}"


def choose_policy(
    policy: PolicyLike, inputs: Inputs, model: LinkModel, constraint: Constraint | None
) -> PolicySpec:
    if isinstance(policy, PolicySpec):
        return policy
    if loading.loading.get():
        raise InputError(
            'every node loads this file, so put its runs under `if __name__ == "__main__":`.'
        )
    attachments: dict[str, Any] = {}
    if isinstance(policy, PolicyWithF):
        with blaming(policy.name):
            if parse_name(policy.name)[0] not in _TAKE_F:
                raise InputError("only f-policy, pc-f-policy and guard take a function f.")
            attachments["f"] = checked_steps(policy.f, model.size)
        name = labelled(policy, attachments["f"])
    else:
        name = name_of(policy)
    if file := plugin_named(name):
        attachments["plugin"] = inputs.plugin(file)
    innermost = unguarded(build_policy(name, attachments))
    if isinstance(innermost, MaxSize | ProjectiveCone):
        with blaming(name):
            attachments |= _fit_to_switch(innermost, switch_inputs(model, constraint))
    return PolicySpec(name, attachments)


def switch_inputs(model: LinkModel, constraint: Constraint | None) -> tuple[int, ...]:
    """The inputs, if the network is a switch: a crossbar in which each reaches every output."""
    inputs = tuple(node for node, broadcast in enumerate(model.broadcasts) if broadcast.links)
    outputs = [node for node, senders in enumerate(model.senders) if senders]
    is_complete = all(len(model.broadcasts[node].links) == len(outputs) for node in inputs)
    is_crossbar = constraint is not None and constraint.kind == "crossbar"
    return inputs if is_crossbar and is_complete and set(inputs).isdisjoint(outputs) else ()


def _fit_to_switch(policy: MaxSize | ProjectiveCone, inputs: tuple[int, ...]) -> dict[str, Any]:
    if not inputs:
        raise InputError(
            "it is for switches, and this network is not one. "
            "Write one as switch = { inputs = 3, outputs = 2 }."
        )
    if isinstance(policy, MaxSize) or policy.w is None:
        return {}
    if len(policy.w) != len(inputs):
        raise InputError(
            f"w needs a row for each of the switch's {len(inputs)} inputs, and has {len(policy.w)}."
        )
    return {"inputs": inputs}


def name_of(policy: PolicyLike) -> str:
    """Without any function f."""
    if isinstance(policy, PolicyWithF):
        return policy.name
    return policy.strip() if isinstance(policy, str) else _name_of_class(policy)


def cell_class(policy: PolicySpec) -> cells.CellClass | None:
    """The policy's class, if it exists only in this process."""
    plugin = policy.attachments.get("plugin")
    return cells.find_cell(plugin["path"]) if plugin else None


def _name_of_class(kind: object) -> str:
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(
            "a policy is a name, a subclass of slotmesh.Policy (not an instance of one) or "
            f"slotmesh.with_f(name, function), not {brief(kind)}."
        )
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    if not file.endswith(".py") or kind.__qualname__ != kind.__name__:
        return cells.register(kind)
    path = Path(file).absolute()
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return f"{shown}:{kind.__name__}"
