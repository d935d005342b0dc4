"""The options of `run` and `compare`. Each is declared here once, for Python and the command line.

The options that a user gave travel on as one dictionary. One that is named after a key of a
scenario, or of its `[gossip]`, overrides that key and is checked by the scenario's own rules.

The command line loads this before it starts the nodes, so it imports no heavy library.
"""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, TypedDict

from .flags import Flag, flag_of
from .transport.options import BACKENDS, DEFAULT_TIMEOUT, ENGINES, BackendOptions

DEFAULT_POLICIES = ("shortest-path", "exor", "backpressure", "e-divbar", "orcd", "d-orcd")
DEFAULT_SEEDS = 3
DEFAULT_MAX_SEEDS = 50
DEFAULT_MAX_SLOTS = 1_000_000
MAX_RUNS = 10_000


class ScenarioOptions(TypedDict, total=False):
    """They override the scenario. None keeps the scenario's own value."""

    policy: Annotated[
        Any,
        Flag(
            "NAME",
            "The routing policy: name or name:key=value.",
            repeats=f"[default: {', '.join(DEFAULT_POLICIES)}]",
        ),
    ]
    load: Annotated[
        float | str | Iterable[float | str] | None,
        Flag(
            "X",
            "The rates as a fraction of capacity.",
            object,
            repeats="FIRST:LAST:STEP gives a range.",
        ),
    ]
    slots: Annotated[
        int | str | None, Flag("N", "The length of a run, or auto: as long as it needs.", object)
    ]
    warmup: Annotated[
        int | None, Flag("N", "Slots left out of the figures. [default: a tenth]", int)
    ]
    seed: Annotated[int | None, Flag("N", "Fixes every random draw.", int)]
    gossip: Annotated[
        str | Iterable[str] | None, Flag("MODE", "reliable, lossy or exact.", repeats="")
    ]
    period: Annotated[
        int | Iterable[int] | None, Flag("N", "Slots between beacons.", int, repeats="")
    ]
    links: Annotated[
        str | Iterable[str] | None,
        Flag("HOW", "Whether nodes are told the links or learn them: told or learned.", repeats=""),
    ]


class _SharedOptions(ScenarioOptions, total=False):
    allow_plugins: Annotated[
        bool, Flag(None, "Run any plug-in that the scenario's file names.", bool, False)
    ]
    max_slots: Annotated[
        int | None, Flag("N", f"Where --slots auto gives up. [default: {DEFAULT_MAX_SLOTS:,}]", int)
    ]
    backend: Annotated[
        str, Flag("NAME", f"Where the nodes run: {', '.join(BACKENDS)}.", default="udp")
    ]
    engine: Annotated[
        str,
        Flag("NAME", f"For memory: {', '.join(ENGINES)}. It changes no result.", default="auto"),
    ]
    listen: Annotated[str | None, Flag("HOST:PORT", "For remote: where other machines join.")]
    host: Annotated[
        str | Iterable[str] | None, Flag("NAME", "For ssh: a machine. Repeats.", list[str])
    ]
    image: Annotated[str | None, Flag("NAME", "For docker: the nodes' image. [default: slotmesh]")]
    timeout: Annotated[
        float,
        Flag(
            "SECONDS", "How long a node may stay silent before a run fails.", float, DEFAULT_TIMEOUT
        ),
    ]
    out: Annotated[
        str | os.PathLike[str] | None,
        Flag("DIR", "Store the results here, or resume those stored here.", Path),
    ]
    trace: Annotated[
        bool, Flag(None, "Also store every packet's times and path. Needs --out.", bool, False)
    ]


class RunOptions(_SharedOptions, total=False):
    slot_ms: Annotated[
        float | None, Flag("MS", "Hold each slot to this length by the clock.", float)
    ]


class CompareOptions(_SharedOptions, total=False):
    vary: Annotated[
        Mapping[str, Any] | str | Iterable[str] | None,
        Flag(
            "KEY=VALUES",
            "A key of the scenario or policy.OPTION, with a list or a range: buffer=4,8,16. "
            "Repeats.",
            list[str],
        ),
    ]
    redraw: Annotated[
        bool | None,
        Flag(None, "Draw a random network anew for each seed.", bool, has_opposite=True),
    ]
    extend: Annotated[
        bool, Flag(None, "Add seeds, policies or values to the study in --out.", bool, False)
    ]
    seeds: Annotated[int, Flag("N", "How many seeds, from --seed up.", int, DEFAULT_SEEDS)]
    precision: Annotated[
        float | str | None, Flag("2%", "Add seeds until every interval is this tight.")
    ]
    max_seeds: Annotated[int, Flag("N", "Where --precision gives up.", int, DEFAULT_MAX_SEEDS)]
    confirm: Annotated[
        str | None,
        Flag("BACKEND", "Play each policy's first slots there too, and check the digests."),
    ]
    jobs: Annotated[int | None, Flag("N", "Runs at once. [default: one for each core]", int)]
    scheduler: Annotated[str | None, Flag("ADDRESS", "Hand whole runs to this Dask scheduler.")]


def overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that go to `Scenario.plan`."""
    return {name: options[name] for name in ScenarioOptions.__annotations__ if name in options}


def backend_options(options: Mapping[str, Any]) -> BackendOptions:
    own = {name: options[name] for name in BackendOptions.__annotations__ if name in options}
    return BackendOptions(**own, hosts=several(options.get("host")))


def several(given: Any) -> tuple[Any, ...]:
    """An option that repeats on the command line is one value or many in Python."""
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (given,)
    return tuple(islice(given, MAX_RUNS + 1))


_KEYWORDS = {
    flag_of(name): name for name in RunOptions.__annotations__ | CompareOptions.__annotations__
} | {"--allow-plugins": "allow_plugins=True"}
_WORDS = "|".join([*ENGINES, *BACKENDS])
# Quoted text is the user's own, and so is a flag inside a longer word or a path.
_FLAG_OR_QUOTE = re.compile(
    r"(?<!\w)'[^'\n]*'(?!\w)|`[^`\n]*`|"
    rf"(?<![^\s(])(--[a-z-]+)(?: (?:((?:{_WORDS})(?! or )|[^\s']+\.py:\S+)|(\d+)))?"
    r"(?![\w/-]|\.\w)"
)


def in_keywords(message: str) -> str:
    """A message for a caller in Python: `max_seeds` for --max-seeds, `slots="auto"` and so on."""

    def keyword(found: re.Match[str]) -> str:
        flag, word, number = found.groups()
        if flag not in _KEYWORDS:
            return found[0]
        return _KEYWORDS[flag] + (f'="{word}"' if word else f"={number}" if number else "")

    return _FLAG_OR_QUOTE.sub(keyword, message)
