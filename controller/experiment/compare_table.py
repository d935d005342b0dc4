"""A scenario's `[compare]`: the options of a study, which those of the command override."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...nodes.errors import InputError
from ...nodes.policies.catalog import plugin_named
from ..files.reading import user_path
from ..flags import flag_of
from ..scenario.consent import require_consent
from ..scenario.inputs import Inputs
from ..scenario.policy import PolicyLike, name_of
from ..scenario.policy_options import plugins_in
from ..scenario.schema import CompareSection
from ..scenario.validation import validate_as
from ..scenario.written import Written
from .varied_values import Varied, read_varied

_SET_BY = {
    "load": "load",
    "slots": "slots",
    "warmup": "warmup",
    "gossip.mode": "gossip",
    "gossip.period": "period",
    "gossip.links": "links",
}
"""The keys that an option sets too."""


class StudyOptions:
    def __init__(self, written: Written, given: Mapping[str, Any]) -> None:
        self._written = written
        given = {name: value for name, value in given.items() if value is not None}
        table = written.raw.get("compare", {})
        if not isinstance(table, Mapping):
            raise InputError(written.at(("compare",), "must be a table."))
        with written.locating("compare"):
            section = validate_as(CompareSection, table)
        table = {name: value for name, value in section if value is not None}
        self.warnings: list[str] = []

        self.from_file = {"vary"}
        with self.placing_errors():
            in_file = read_varied(table.pop("vary", None), self.warnings)
        self.warnings = [*map(self.placed, self.warnings)]
        typed = read_varied(given.get("vary"), self.warnings)
        in_file = {key: own for key, own in in_file.items() if _SET_BY.get(key) not in given}
        for key in typed:
            table.pop(_SET_BY.get(key, ""), None)

        self._typed_keys = typed.keys()
        self.varied: Varied = in_file | typed
        self.options = table | given
        self.from_file = table.keys() - given.keys() | (set() if typed else {"vary"})
        for key in self.varied:
            if _SET_BY.get(key) in self.options:
                flag = flag_of(_SET_BY[key])
                raise InputError(self.placed(f"{flag}: cannot go with varying {key}. Give one."))

    def plugin_inputs(self, policies: Sequence[PolicyLike]) -> Inputs:
        """Finds each plug-in from where it was named, and asks before any that the file names."""
        written, are_written = self._written, "policy" in self.from_file
        of_policies = {file for policy in policies if (file := plugin_named(name_of(policy)))}
        typed, in_file = (set(), of_policies) if are_written else (of_policies, set())
        for key, values in self.varied.items():
            (typed if key in self._typed_keys else in_file).update(plugins_in(key, values.values()))
        for file in sorted(typed & in_file):
            theirs, own = written.inputs.path(file), user_path(file)
            if os.path.realpath(theirs) != os.path.realpath(own):
                cause = f"{file} is {theirs} here, and {own} in your options. Give its whole path."
                raise InputError(written.at(("compare",), cause))
        for file in sorted(of_policies - typed):
            require_consent(written, ("compare", "policy"), file, policies)

        def find(file: str) -> Path:
            if file in typed:
                return user_path(file)
            require_consent(written, ("compare", "vary"), file)
            return written.inputs.path(file)

        return replace(written.inputs, find_plugin=find)

    def placed(self, message: str) -> str:
        """What is said of a flag is said of the file's line, if the value came from there."""
        flag, _, cause = message.partition(": ")
        name = flag.removeprefix("--").replace("-", "_")
        is_written = flag.startswith("--") and name in self.from_file
        return self._written.at(("compare", name), cause) if is_written else message

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.args = (self.placed(str(error)),)
            raise
