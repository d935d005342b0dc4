"""Checks a user's function f against the paper's (C1) and (C2), and reduces it to N numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from hashlib import sha256
from numbers import Rational, Real
from typing import SupportsFloat

from ..nodes.errors import InputError
from ..nodes.policies.names import brief

Function = Callable[[int, int], SupportsFloat]

_ARITHMETIC = Context(prec=28, Emax=MAX_EMAX, Emin=MIN_EMIN)
_ROUNDING = Decimal("1e-9")
"""The share by which a condition may be missed, since most functions are written in floats."""
_LEAST, _GREATEST = Decimal("1e-10000"), Decimal("1e300")
_FULLY_CHECKED = 256
"""Past this many nodes, (C1) is checked only where m or n is below `_EDGE`."""
_EDGE = 4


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
