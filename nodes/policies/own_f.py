"""A user's own f as nodes are sent it: the numbers `1/f(m, 1)`, which by (C1) fix the rest."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from math import lcm

from .ranking import Weighting


def weighting_from(steps: Sequence[str]) -> Weighting:
    """`steps` are decimal text, since they soon outgrow both floats and msgpack's integers."""
    return _weighting(tuple(steps))


@lru_cache(maxsize=8)
def _weighting(steps: tuple[str, ...]) -> Weighting:
    exact = [Fraction(Decimal(step)) for step in steps]
    unit = lcm(*(step.denominator for step in exact))
    return Weighting(tuple(accumulate((int(step * unit) for step in exact), initial=0)), unit)
