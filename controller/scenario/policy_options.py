"""Sets an option in a policy's name, for a study that varies it.

`policy.slack` is the option of every policy that has one of that name, and `guard.slack` that of
`guard` alone. Both reach the policy inside a guard.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from inspect import Parameter, signature

from ...nodes.errors import InputError
from ...nodes.policies.catalog import (
    ALIASES,
    POLICIES,
    blaming,
    parse_name,
    plugin_named,
    split_plugin,
)
from ...nodes.policies.guard import DEFAULT_INNER
from ...nodes.policies.plugins.checked import options_of
from ...nodes.policies.plugins.loading import find_plugin
from .dotted_keys import NONE
from .inputs import Inputs
from .policy import PolicyLike, PolicyWithF, name_of

EVERY = "policy"


def option_keys(policy: PolicyLike, inputs: Inputs) -> Iterator[str]:
    """The keys by which its options can be varied. One that takes any has the option `*`."""
    text: str | None = name_of(policy)
    plugin_named(name_of(policy))  # it refuses a name that cannot be read
    while text:
        file, name, options = _outermost(text)
        for option in _options(file, name, inputs):
            yield from (f"{owner}.{option}" for owner in _owners(file, name))
        text = _inner(file, name, options)


def with_option(policy: PolicyLike, inputs: Inputs, key: str, value: object) -> PolicyLike:
    """The policy as it is, if it has no such option, or if `none` leaves that at its default."""
    owner, _, option = key.rpartition(".")

    def changed(text: str) -> str:
        file, name, options = _outermost(text)
        taken = _options(file, name, inputs)
        is_meant = owner in _owners(file, name) and (option in taken or "*" in taken)
        if is_meant and (value != NONE or _takes_words(taken.get(option))):
            if option in options:
                raise InputError(f"its name sets {option} already, so that cannot be varied.")
            options[option] = value
        elif (inner := _inner(file, name, options)) and (new := changed(inner)) != inner:
            options["inner"] = new
        else:
            return text
        listed = ",".join(f"{each}={_written(own)}" for each, own in options.items())
        return ":".join(filter(None, [file, name, listed]))

    with blaming(name_of(policy)):
        name = changed(name_of(policy))
    return replace(policy, name=name) if isinstance(policy, PolicyWithF) else name


def plugins_in(key: str, values: Iterable[object]) -> set[str]:
    """The files that the values of a varied key name."""
    files = set()
    for value in values if key.endswith(".inner") else ():
        with suppress(InputError):  # the point that has this value will refuse it
            files.add(plugin_named(f"guard:inner={_written(value)}"))
    return {file for file in files if file}


def _outermost(text: str) -> tuple[str | None, str, dict[str, object]]:
    file, rest = split_plugin(text)
    return file, *parse_name(rest)


def _inner(file: str | None, name: str, options: dict[str, object]) -> str | None:
    return str(options.get("inner", DEFAULT_INNER)) if (file, name) == (None, "guard") else None


def _owners(file: str | None, name: str) -> list[str]:
    return [*dict.fromkeys([EVERY, name, name if file else ALIASES.get(name, name)])]


def _options(file: str | None, name: str, inputs: Inputs) -> Mapping[str, object]:
    """With their defaults, if it is a plug-in."""
    if file:
        attached = inputs.plugin(file)
        return options_of(find_plugin(file, attached["path"], attached["sha256"]), name)
    kind = POLICIES.get(ALIASES.get(name, name))
    options = signature(kind).parameters if kind else ()
    return dict.fromkeys(option for option in options if option != "f")


def _takes_words(default: object) -> bool:
    """Then `none` may be one of them. An option with no default cannot be left out."""
    return isinstance(default, str) or default is Parameter.empty


def _written(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))  # as text, "false" would be true to a plug-in
    if isinstance(value, str):
        is_whole = value.replace("-", "").isalnum() or value[:1] + value[-1:] == "[]"
        return value if is_whole else f"[{value}]"
    return json.dumps(value, separators=(",", ":"))
