"""What `live` prints when the mesh has ended."""

import shlex
from pathlib import Path

from ..live.recording import SCENARIO, Recording
from ..live.summary import LiveSummary, Refused
from ..plain_text import counted
from .tables import delay_cells, pacing_text
from .terminal import print_table, say, say_path, warn


def print_summary(summary: LiveSummary) -> None:
    say(f"{summary.policy}, seed {summary.seed}, {summary.slots:,} slots live")
    say()
    rows = [(f.from_, f.to, str(f.kind), f.packets, f.delay) for f in summary.flows]
    if len(rows) != 1:
        rows.append(("all", "", "", summary.packets, summary.delay))
    counts = ["delivered", "queued", "dropped"]
    print_table(
        ["from", "to", "kind", *counts, "mean delay", "p50", "p95", "p99", "max"],
        (
            [*ends, *(f"{getattr(packets, name):,}" for name in counts), *delay_cells(delay)]
            for *ends, packets, delay in rows
        ),
        "lllrrrrrrrr",
    )
    say()
    if refused := refused_text(summary.refused):
        say(f"refused   {refused}")
    say(f"pacing    {pacing_text(summary.pacing, summary.slots)}")
    say(f"digest    {summary.digest}")


def refused_text(refused: Refused) -> str:
    causes = {"with no path": refused.no_path, "sent too fast to be read": refused.too_fast}
    return ", ".join(f"{counted(n, 'IP packet')} {cause}" for cause, n in causes.items() if n)


def save_recording(recording: Recording, folder: Path) -> None:
    if not recording.packets:
        warn("no packet entered the mesh, so there is nothing to record.")
        return
    recording.write(folder)
    if recording.is_full:
        warn(f"a trace can hold no more, so only the first {recording.slots:,} slots are recorded.")
    command = f"slotmesh compare {shlex.quote(str(folder / SCENARIO))}"
    say_path(f"Recorded {counted(recording.packets, 'packet')}. To replay", command, stderr=True)
