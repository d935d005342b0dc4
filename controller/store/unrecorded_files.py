"""The names that slotmesh 0.1.0 would have given its files in a folder. It kept no record."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..files.plain_text import file_stem
from ..files.writing import blaming
from ..model.axes import Condition, crossed_axes, varied_values
from ..statistics.comparison import group_runs
from ..statistics.results import RunResult
from .manifest import Design, Manifest
from .own_files import Digests, digests_of
from .reading import CONFIRMATION, FIGURES, REPORT

_TABLES = "summary", "differences", "runs", "flows", "delays", "backlog", "nodes", "links"
_MARKS = {
    REPORT: b": slotmesh report</title>",
    "summary.md": b"Delay is in slots, with a 95",
    "summary.tex": b"Delay is in slots, with a 95",
    CONFIRMATION: b'"checksum"',
}
_FIGURE_MARKS = {
    ".svg": (b'<g id="figure_1">', b"<dc:date>"),
    ".pdf": (b"Matplotlib pdf backend", b"/CreationDate"),
}
_BY_RUN = re.compile(r"slotmesh[ .](-\S+ )*run\b")  # which draws no report
_KEPT_NONE = "0.1.0"


def unrecorded_files(folder: Path, manifest: Manifest, runs: Sequence[RunResult]) -> Digests:
    """Stands in for the record. A file that may have been edited gets no digest."""
    names = [f"{name}.csv" for name in _TABLES]
    # Not every folder got these, so one without our words is the user's.
    names += [name for name, words in _MARKS.items() if words in _content(folder / name)]
    if REPORT in names or not _BY_RUN.match(manifest.command):
        # After an --extend that was stopped, the page may be of other policies than the design.
        shown = re.findall(rb'<figure id="([a-z0-9-]+)"', _content(folder / REPORT))
        stems = {*map(bytes.decode, shown), *_figures(manifest.design, runs)}
        names += [f"{FIGURES}/{stem}.{kind}" for stem in stems for kind in ("svg", "pdf")]
    has_lost_record = _KEPT_NONE not in manifest.releases
    return {
        name: "" if has_lost_record or _is_anothers_figure(folder / name) else digest
        for name, digest in digests_of(folder, names).items()
    }


def _is_anothers_figure(path: Path) -> bool:
    """Our figures are matplotlib's, and unlike most of those have no date."""
    maker, date = _FIGURE_MARKS.get(path.suffix, (b"", None))
    return bool(date and (maker not in (content := _content(path)) or date in content))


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
