"""A plug-in is code. One that only a scenario's file names runs only if the user agrees."""

import shlex
from collections.abc import Sequence

from ...nodes.errors import InputError
from ...nodes.policies.catalog import plugin_named
from .validation import Place
from .written import Written


def require_consent(
    written: Written, place: Place, file: str, policies: Sequence[str] = ()
) -> None:
    """`file` is relative to the scenario. The refusal offers `policies` as flags."""
    path = written.inputs.path(file)
    question = f"{written.origin} names the plug-in {path}, which would run with your rights."
    if written.inputs.once(("consent", path), lambda: written.consents(f"{question} Run it?")):
        return
    flags = " ".join(f"--policy {shlex.quote(_as_typed(written, name))}" for name in policies)
    cause = (
        f"the plug-in {path} is code that would run with your rights, and only this file names "
        f"it. If you trust it, add {f'{flags} or ' if flags else ''}--allow-plugins."
    )
    raise InputError(written.at(place, cause))


def _as_typed(written: Written, policy: str) -> str:
    """With its file relative to the working folder."""
    file = plugin_named(policy)
    return policy.replace(file, str(written.inputs.path(file)), 1) if file else policy
