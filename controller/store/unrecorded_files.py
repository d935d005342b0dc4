"""The names that slotmesh 0.1.0 would have given its files in a folder. It kept no record."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..files.plain_text import file_stem
from ..files.writing import blaming
from ..model.axes import Condition, crossed_axes, varied_values
from ..statistics.comparison import group_runs
from ..statistics.results import RunResult
from .manifest import Design
from .reading import CONFIRMATION, FIGURES, REPORT

_TABLES = "summary", "differences", "runs", "flows", "delays", "backlog", "nodes", "links"


def unrecorded_files(folder: Path, design: Design, runs: Sequence[RunResult]) -> Iterator[str]:
    yield from (REPORT, *(f"{name}.csv" for name in _TABLES))
    # These came with that column, so beside a summary without it they are the user's.
    if b"mean_stay" in _content(folder / "summary.csv"):
        yield from ("summary.md", "summary.tex")
    if b'"checksum"' in _content(folder / CONFIRMATION):
        yield CONFIRMATION
    # After an --extend that was stopped, the page may be of fewer policies than the design.
    shown = re.findall(rb'<figure id="([a-z0-9-]+)"', _content(folder / REPORT))
    for stem in {*map(bytes.decode, shown), *_figures(design, runs)}:
        yield from (f"{FIGURES}/{stem}.svg", f"{FIGURES}/{stem}.pdf")


def _figures(design: Design, runs: Sequence[RunResult]) -> Iterator[str]:
    """Those that a report would draw, at any load and point."""
    groups = group_runs(runs)
    has_air = any(run.air for run in runs)
    is_drawn = {
        "backlog delay-distribution delay-per-flow gossip-cost": True,
        "differences": len(design.policies) > 1,
        "lyapunov": any(run.detail.lyapunov for run in runs),
        "paths": any(run.path_share is not None for run in runs),
        "map-error": any(run.learning for run in runs),
        "air-cost air-time": has_air,
    }
    yield from " ".join(names for names, holds in is_drawn.items() if holds).split()
    for present in groups.values():
        for number, policy in enumerate((p for p in design.policies if p in present), 1):
            for kind in ["map"] + ["collisions"] * has_air:
                yield f"{kind}-{number}-{file_stem(policy)}"
    varied = varied_values(groups)
    keys = [key for key in design.varied if varied.get(key, ())[1:]]
    if not keys:
        yield from (_against_load(design, condition) for condition in groups)
    if design.varied:
        keys += ["load"] * ("load" in crossed_axes(groups))
        yield from (f"varied-{number}-{file_stem(key)}" for number, key in enumerate(keys, 1))


def _against_load(design: Design, condition: Condition) -> str:
    setting = condition.stored[1:] if any(values[1:] for values in design.axes[1:]) else ()
    return "-".join(["delay-vs-load", *map(str, setting)])


def _content(path: Path) -> bytes:
    with blaming(path):
        return path.read_bytes() if path.is_file() else b""
