"""The policies that can be named, and how a name becomes a policy."""

from collections.abc import Mapping
from inspect import signature
from typing import Any, NamedTuple

from ..errors import InputError, unknown
from .backpressure import Backpressure, EDivbar
from .base import Policy
from .distance import Exor, ShortestPath
from .f_policy import FPolicy, PathConnectedFPolicy
from .names import parse_name
from .orcd import DistanceVectorOrcd, Orcd

POLICIES: dict[str, type[Policy]] = {
    "shortest-path": ShortestPath,
    "exor": Exor,
    "backpressure": Backpressure,
    "e-divbar": EDivbar,
    "orcd": Orcd,
    "d-orcd": DistanceVectorOrcd,
    "f-policy": FPolicy,
    "pc-f-policy": PathConnectedFPolicy,
}
ALIASES = {"divbar": "backpressure", "lqf": "backpressure", "f-scheduling": "f-policy"}


class PolicySpec(NamedTuple):
    """A policy as nodes are sent it."""

    name: str
    attachments: Mapping[str, Any]
    """What the name refers to and does not spell out, as plain values."""


def build_policy(text: str, attachments: Mapping[str, Any] | None = None) -> Policy:
    try:
        name, options = parse_name(text)
        if kind := POLICIES.get(ALIASES.get(name, name)):
            known = signature(kind).parameters
            for key in options:
                if key not in known:
                    raise InputError(unknown("option", key, known))
            return kind(**options)
    except InputError as error:
        raise InputError(f"policy {text[:200]!r}: {error}") from None
    raise InputError(unknown("policy", name, [*POLICIES, *ALIASES]))
