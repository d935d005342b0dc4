"""The options that settle what a file leaves open. Flags and `file = {...}` share their names."""

from dataclasses import dataclass
from typing import Literal

Values = Literal["delivery", "percent", "loss", "loss-percent", "etx"]
Repeats = Literal["best", "worst", "mean", "last"]
Gaps = Literal["lost", "skip"]


@dataclass(frozen=True)
class ReadOptions:
    values: Values | None = None
    repeats: Repeats | None = None
    columns: str | None = None
    both_ways: bool = False
    gaps: Gaps | None = None
    labels: bool = False
    encoding: str | None = None


def setting(name: str, value: str | None = None) -> str:
    """An option as it is typed on the command line, and in a scenario."""
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return f"{flag} (in a scenario's file = {{...}}: {name} = true)"
    return f"""{flag} {value} (in a scenario's file = {{...}}: {name} = "{value}")"""
