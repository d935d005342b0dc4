"""Reads a stored experiment. It needs no scenario, topology or plug-in file."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...nodes.errors import InputError
from ..files.plain_text import file_stem
from ..model.axes import Condition, Point
from ..statistics.results import RunResult
from ..statistics.rows import Confirmation
from .checksums import fingerprint, read_checksummed
from .manifest import Design, Manifest

MANIFEST, SCENARIO, REPORT = "experiment.json", "scenario.toml", "report.html"
CONFIRMATION, REFUTATION, RECORD = "confirmation.json", "refuted.txt", "slotmesh-files.json"
RUNS, TRACES, FIGURES, POINTS = "runs", "traces", "figures", "points"

_STRANDED = 10
"""So many packets, if they are also one in so many of a flow's."""
_RUN_NAME = re.compile(r"[a-z0-9-]+_load.+_seed[0-9]+_[0-9a-f]{8}")
_REPLAY = "Move it away, and the experiment's command will play that run again."


def point_name(point: Point) -> str:
    pairs = sorted(point.items())
    return f"{file_stem(Point(pairs).text)}_{fingerprint(pairs)[:8]}"


def run_name(condition: Condition, policy: str, seed: int) -> str:
    """Readable, and unique even among policies whose names differ only in punctuation."""
    point = condition.point
    mark = fingerprint([policy, *condition.stored, *sorted(point.items())])[:8]
    setting = "".join(map(str, condition.stored[1:]))
    if point:
        setting += "_" + file_stem(Point(sorted(point.items())).text)
    return f"{file_stem(policy)}_load{condition.load:g}_{setting}_seed{seed}_{mark}"


def require_experiment(folder: Path) -> None:
    if not os.path.lexists(folder / MANIFEST):
        raise InputError(f"{folder}: holds no {MANIFEST}. Name a folder that --out has written.")


def read_manifest(folder: Path) -> Manifest:
    require_experiment(folder)
    if os.path.lexists(folder / REFUTATION):
        raise InputError(
            f"{folder}: --confirm found that real sockets do not give these runs. Play them again "
            f"in another folder. To open them all the same, delete {REFUTATION}."
        )
    advice = "Restore it, or run the experiment again with another --out."
    return read_checksummed(folder / MANIFEST, Manifest.from_json, advice)


def run_files(folder: Path, kind: str = RUNS) -> list[Path]:
    """The runs, or their `TRACES`. Any other file among them is the user's."""
    paths = (folder / kind).glob("*.json" if kind == RUNS else "*.csv")
    return sorted(path for path in paths if _RUN_NAME.fullmatch(path.stem))


def check_contained(path: Path, written: Iterable[str]) -> None:
    """A folder may come from someone else. `written` are the folders in it that will change."""
    home = os.path.realpath(path)
    for name in written:
        if not Path(target := os.path.realpath(path / name)).is_relative_to(home):
            raise InputError(
                f"{path / name}: is a symbolic link out of the folder, to {target}. Nothing is "
                "written through it. Remove the link, or put a real folder in its place."
            )
    for file in (path / MANIFEST, path / SCENARIO, path / RECORD, *run_files(path)):
        if os.path.exists(file) and not os.path.isfile(file):  # a pipe or a device may never end
            raise InputError(f"{file}: is not an ordinary file. Move it out of this folder.")


def read_confirmation(folder: Path, design: Design) -> Confirmation | None:
    def parse(document: dict[str, Any]) -> Confirmation | None:
        is_ours = document["experiment"] == design.fingerprint
        return TypeAdapter(Confirmation).validate_python(document) if is_ours else None

    advice = "Move it away, and give --confirm again if you need one."
    path = folder / CONFIRMATION
    return read_checksummed(path, parse, advice) if path.is_file() else None


def read_runs(folder: Path, design: Design) -> list[RunResult]:
    """In no useful order. As in any comparison, only the first seed keeps its snapshots."""
    return [lightened(read_run(path, design), design.seed) for path in run_files(folder)]


def lightened(run: RunResult, first_seed: int) -> RunResult:
    """Snapshots are most of a result's size, and a replay shows only those of the first seed."""
    if run.seed == first_seed:
        return run
    return replace(run, detail=replace(run.detail, snapshots=()))


def read_run(path: Path, design: Design) -> RunResult:
    def parse(document: dict[str, Any]) -> RunResult:
        if document.pop("experiment") not in (design.fingerprint, *design.earlier):
            raise InputError(f"{path}: belongs to another experiment. Move it out of this folder.")
        for flow in document["flows"]:
            flow["from_"] = flow.pop("from")
        run = _run_adapter().validate_python(document)
        return run if "mean_stay" in document else _migrated(run)

    run = read_checksummed(path, parse, _REPLAY)
    if path.stem != (name := run_name(Condition.of(run), run.policy, run.seed)):
        raise InputError(f"{path}: holds the run {name}. Give it that name or move it away.")
    return run


def _migrated(run: RunResult) -> RunResult:
    """Fills in what format 1 first lacked. The figures stay as they were stored."""
    packets = run.packets
    # Exact unless packets were dropped on their way, or one from the warm-up is still queued.
    entered = sum(count for _, count in run.detail.delay_histogram) + packets.queued
    detail = replace(
        run.detail,
        born=packets.generated,
        entered=entered,
        dropped=packets.dropped,
        is_migrated=True,
    )
    run = replace(
        run,
        mean_stay=run.mean_backlog * (run.slots - run.warmup) / entered if entered else None,
        dropped_share=packets.dropped / max(packets.generated, 1),
        reason="an earlier slotmesh judged it so, by the total backlog alone",
        detail=detail,
    )
    doubt = run.verdict == "stable" and _doubt(run)
    return replace(run, verdict="unsure", reason=doubt) if doubt else run


def _doubt(run: RunResult) -> str | None:
    """What the stored counts alone hold against a verdict of stable."""
    if run.load > 1.00001 and not run.packets.dropped:
        return "an earlier slotmesh called it stable, but its load is above 1"
    for flow in run.flows:
        if flow.packets.queued >= max(_STRANDED, flow.packets.generated / _STRANDED):
            return (
                f"an earlier slotmesh called it stable, but the flow from {flow.from_!r} to "
                f"{flow.to!r} left {flow.packets.queued:,} packets waiting"
            )
    return None


@cache
def _run_adapter() -> TypeAdapter[RunResult]:
    return TypeAdapter(RunResult)
