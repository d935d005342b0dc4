"""The points of a study: the scenario and the policies with a value for each varied key."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations, product
from typing import NamedTuple

from ...nodes.errors import InputError, unknown
from ..files.plain_text import listed
from ..model.axes import Point
from ..scenario.dotted_keys import declared_key, overlap, scenario_keys
from ..scenario.inputs import Inputs
from ..scenario.policy import PolicyLike
from ..scenario.policy_options import EVERY, option_keys, with_option
from ..scenario.written import Written
from .varied_values import Varied

_NOT_VARIED = {
    "policy": "policies are compared at every point. Name each with --policy.",
    "seed": "every point has the same seeds. Give their number with --seeds.",
    "compare": "[compare] describes the study, and is no part of a run.",
}


class AtPoint(NamedTuple):
    point: Point
    written: Written
    policies: Sequence[PolicyLike]


def points_of(
    varied: Varied, written: Written, policies: Sequence[PolicyLike], inputs: Inputs
) -> Iterator[AtPoint]:
    """With no varied key there is one. `inputs` finds the plug-ins."""
    options = [key for key in varied if not declared_key(key)]
    _check_keys(varied, options, policies, inputs)
    for labels in product(*varied.values()):
        point = Point(zip(varied, labels))
        values = {key: varied[key][label] for key, label in point.items()}
        with blaming(point):
            tuned = policies
            for key in options:
                value = values.pop(key)
                tuned = [with_option(policy, inputs, key, value) for policy in tuned]
            changed = written.with_values(values)
        yield AtPoint(point, changed, tuned)


@contextmanager
def blaming(point: Point) -> Iterator[None]:
    """Puts the point before a refusal, unless that is of an option."""
    try:
        yield
    except InputError as error:
        if point and not str(error).startswith("--"):
            error.args = (f"At {point.text[:300]}: {error}",)
        raise


def _check_keys(
    varied: Varied, options: Sequence[str], policies: Sequence[PolicyLike], inputs: Inputs
) -> None:
    for key in varied:
        if cause := _NOT_VARIED.get((declared_key(key) or "").partition(".")[0]):
            raise InputError(f"--vary: {key[:80]} cannot be varied: {cause}")
    if "gossip" in varied:  # results have a column of that name already
        raise InputError("--vary: name a key of [gossip], such as gossip.mode or gossip.period.")
    taken = [key for policy in policies for key in option_keys(policy, inputs)] if options else []
    for key in options:
        if key not in taken and f"{key.rpartition('.')[0]}.*" not in taken:
            raise InputError(f"--vary: {_unknown(key, taken)}")
    for one, other in combinations([key for key in varied if key not in options], 2):
        if overlap(one, other):
            raise InputError(f"--vary: {one[:80]} and {other[:80]} set the same value.")


def _unknown(key: str, options: Sequence[str]) -> str:
    own = [each for each in scenario_keys() if each.partition(".")[0] not in _NOT_VARIED]
    known = [*dict.fromkeys([*own, *(each for each in options if not each.endswith("*"))])]
    if ends := [repr(each) for each in known if each.endswith(f".{key}")]:
        return f"unknown key {key[:80]!r}. Write it in full, as in {listed(ends)}."
    if key.startswith(f"{EVERY}."):
        taken = [each for each in known if each.startswith(f"{EVERY}.")]
        return f"the policies that are compared have no such option: {unknown('key', key, taken)}"
    return unknown("key", key, known)
