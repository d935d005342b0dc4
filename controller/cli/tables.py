"""Results as a person reads them."""

from textwrap import wrap

from ..analysis.rows import Summary, estimate_text, margin_text, share_text, slots_text
from ..analysis.summary import Comparison, gaps_to_lowest, headline, interval_method
from ..results import Delay, Pacing, RunResult
from .terminal import plain, print_table, say, warn

_UNBROKEN = "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}"
_VERDICTS = {
    "stable": "stable",
    "growing": "growing: the backlog keeps rising, so there is no steady delay",
    "unsure": "unsure: the run is too short to tell if it is stable; raise --slots",
}


def print_run(result: RunResult) -> None:
    packets, gossip = result.packets, result.gossip
    say(
        f"{result.policy} at load {result.load:g}, seed {result.seed}, "
        f"{result.slots:,} slots on {result.backend}"
    )
    say()
    rows = [(f.from_, f.to, f.packets, f.delay) for f in result.flows]
    if len(rows) > 1:
        rows.append(("all", "", packets, result.delay))
    steady = result.verdict != "growing"
    print_table(
        ["from", "to", "delivered", "queued", "dropped", "mean delay", "p50", "p95", "p99", "max"],
        (
            [source, to, f"{counts.delivered:,}", f"{counts.queued:,}", f"{counts.dropped:,}",
             *delay_cells(delay if steady else None)]
            for source, to, counts, delay in rows
        ),
        "llrrrrrrrr",
    )  # fmt: skip
    say()
    say(f"verdict   {_VERDICTS[result.verdict]}")
    say(f"backlog   {result.mean_backlog:,.2f} packets on average")
    if result.mean_hops is not None:
        say(f"hops      {result.mean_hops:.2f} on average")
    say(
        f"gossip    {gossip.bytes_per_node_slot:,.1f} bytes per node and slot "
        f"({gossip.mode}, period {gossip.period})"
    )
    say(f"speed     {result.slots_per_second:,.0f} slots per second")
    if result.pacing:
        say(f"pacing    {pacing_text(result.pacing, result.slots)}")
    say(f"digest    {result.digest}")


def pacing_text(pacing: Pacing, slots: int) -> str:
    late = f"{pacing.late_slots:,} late ({share_text(pacing.late_slots / max(slots, 1))})"
    behind = f", {pacing.behind_ms:,.0f} ms behind" if pacing.behind_ms >= 1 else ""
    return f"{pacing.slot_ms:g} ms a slot, {late}{behind}"


def late_warning(pacing: Pacing, slots: int) -> str | None:
    if pacing.suggested_slot_ms is None:
        return None
    return (
        f"the mesh does not keep up: {pacing.late_slots:,} of {slots:,} slots of "
        f"{pacing.slot_ms:g} ms were late. Try --slot-ms {pacing.suggested_slot_ms:g}."
    )


def warn_if_late(pacing: Pacing | None, slots: int) -> None:
    if pacing and (warning := late_warning(pacing, slots)):
        warn(warning)


def delay_cells(delay: Delay | None) -> list[str]:
    if delay is None:
        return ["-"] * 5
    return [f"{delay.mean:,.2f}", *(f"{n:,}" for n in (delay.p50, delay.p95, delay.p99, delay.max))]


def print_comparison(comparison: Comparison) -> None:
    """A table for each gossip setting, then the main finding."""
    settings: dict[str, list[Summary]] = {}
    for row in comparison.summary:
        settings.setdefault(row.condition.gossip_text, []).append(row)
    gaps = gaps_to_lowest(comparison)
    winners = {(finding.condition, finding.winner) for finding in comparison.findings}
    headings = ["load", "policy", "delay", "95%", "over best", "queued", "dropped", "gossip"]
    for setting, rows in settings.items():
        if len(settings) > 1:
            say(f"With {setting}:")
        lines = []
        for row, above in zip(rows, [None, *rows]):
            gap = gaps.get((row.condition, row.policy))
            behind = estimate_text(gap.mean, gap.ci95) if gap else ""
            lines.append(
                [
                    "" if above and above.load == row.load else f"{row.load:g}",
                    row.policy,
                    "-" if row.mean_delay is None else slots_text(row.mean_delay),
                    margin_text(row.ci95),
                    "winner" if (row.condition, row.policy) in winners else behind,
                    f"{row.queued:,.0f}",
                    share_text(row.dropped_share),
                    f"{row.gossip_bytes:,.0f}",
                    row.verdict,
                ]
            )
        table, align = [[*headings, "verdict"], *lines], "rlrrrrrrl"
        if not any(row.dropped_share for row in comparison.summary):
            table, align = [line[:6] + line[7:] for line in table], align[:6] + align[7:]
        print_table(table[0], table[1:], align)
        say()
    say(f"Delay is the mean in slots, with a 95% interval {interval_method(comparison)}.")
    say("Over best is the paired difference from the lowest delay. Queued is packets at")
    say("the end of a run. Gossip is bytes per node and slot.")
    if any(row.verdict == "unsure" for row in comparison.summary):
        say("Unsure: the runs are too short to tell if the delay is steady; raise --slots.")
    say()
    finding = plain(headline(comparison).text).replace(" ± ", _UNBROKEN)
    for line in wrap(finding, 79, break_on_hyphens=False):
        say(line.replace(_UNBROKEN, " ± "))
