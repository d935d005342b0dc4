"""Turns the policy that a user chose into what nodes are sent, and checks that it fits."""

import os
import sys
from pathlib import Path
from typing import Any

from ..nodes.errors import InputError
from ..nodes.links import LinkModel
from ..nodes.policies import plugin_file
from ..nodes.policies.base import Policy
from ..nodes.policies.catalog import PolicySpec, blaming, build_policy, plugin_named
from ..nodes.policies.guard import unguarded
from ..nodes.policies.names import brief, parse_name
from ..nodes.policies.switch import MaxSize, ProjectiveCone
from .emulation.constraint import Constraint
from .own_f import PolicyWithF, checked_steps, labelled

PolicyLike = Any
"""What the Python functions take as a policy: a name, a plug-in's class, or `with_f(...)`."""

_TAKE_F = ("f-policy", "f-scheduling", "pc-f-policy", "guard")


def choose_policy(
    policy: PolicyLike, folder: Path, model: LinkModel, constraint: Constraint | None
) -> PolicySpec:
    """A path in the policy's name is relative to `folder`."""
    if plugin_file.loading.get():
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
        name = policy.strip() if isinstance(policy, str) else _name_of_class(policy)
    if file := plugin_named(name):
        attachments["plugin"] = plugin_file.describe_plugin(folder / os.path.expanduser(file))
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


def _name_of_class(kind: object) -> str:
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(
            "a policy is a name, a subclass of slotmesh.Policy (not an instance of one) or "
            f"slotmesh.with_f(name, function), not {brief(kind)}."
        )
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    if not file.endswith(".py") or kind.__qualname__ != kind.__name__:
        raise InputError(
            f"the class {kind.__name__} must stand at the top level of a .py file, "
            "since every node loads it from there."
        )
    path = Path(file).absolute()
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return f"{shown}:{kind.__name__}"
