"""Turns what a plug-in returns into what the rule needs, or says what is wrong with it."""

from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from .base import Key, View
from .names import brief

MAX_KEY = 1e300
MAX_WIDTH = 16

_NUMBERS = (int, float, Real, Decimal, np.bool_)


class AnswerError(Exception):
    """Its text goes after the name of the method that gave the answer."""


def checked_keys(answer: object, view: View, nodes: Sequence[int], width: int | None) -> list[Key]:
    """Tuples of plain floats, all of one width: `width`, once earlier answers have set it."""
    if (given := _in_order(answer)) is None:
        raise AnswerError(f"must return a list with a key for each node, not {brief(answer)}.")
    if len(given) != len(nodes):
        raise AnswerError(
            f"returned {len(given)} keys for {len(nodes)} nodes. "
            "Return one for each of `nodes`, in their order."
        )
    keys = []
    for node, raw in zip(nodes, given):
        try:
            key = _key(raw)
            width = width or len(key)
            if len(key) != width:
                raise AnswerError(f"Every key must have as many parts as the first, {width}.")
            if node == view.destination and key[0]:
                raise AnswerError("It is the destination, whose cost must be 0.")
        except AnswerError as error:
            name = view.names[node]
            raise AnswerError(f"gave node {name!r} the key {brief(raw)}. {error}") from None
        keys.append(key)
    return keys


def checked_receivers(answer: object, view: View) -> list[int] | None:
    if answer is None:
        return None
    if not isinstance(answer, Iterable):
        raise AnswerError(f"must return None or a list of node numbers, not {brief(answer)}.")
    receivers = set()
    for node in answer:
        is_number = isinstance(node, Integral) and not isinstance(node, bool)
        if not is_number or not 0 <= int(node) < len(view.names):
            raise AnswerError(f"returned {brief(node)}, which is not the number of a node.")
        receivers.add(int(node))
    return sorted(receivers)


def _key(raw: object) -> Key:
    parts = [raw] if isinstance(raw, _NUMBERS) else _in_order(raw)
    if not parts or len(parts) > MAX_WIDTH:
        raise AnswerError(f"A key is a number, or a tuple of 1 to {MAX_WIDTH} numbers.")
    key = tuple(map(_number, parts))
    if key[0] < 0:
        raise AnswerError("A cost may not be below the destination's, which is 0.")
    return key


def _number(part: object) -> float:
    if not isinstance(part, _NUMBERS):
        raise AnswerError("Every part of a key must be a number.")
    try:
        if abs(number := float(part)) <= MAX_KEY:
            return number
    except OverflowError:
        pass
    raise AnswerError(
        f"A key must be finite, and at most {MAX_KEY:g} in size. To bar a node, use `receivers`."
    )


def _in_order(items: object) -> Sequence[object] | None:
    """The items of a list, tuple, array or generator. None for anything without such an order."""
    if isinstance(items, list | tuple):
        return items
    if isinstance(items, np.ndarray):
        listed: list[object] = np.atleast_1d(items).tolist()
        return listed
    if isinstance(items, Iterable) and not isinstance(items, Mapping | Set | str | bytes):
        return list(items)
    return None
