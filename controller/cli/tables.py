"""Results as a person reads them."""

from statistics import fmean

from ..analysis.summary import Comparison
from ..results import Delay, RunResult
from .terminal import print_table, say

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
             *_delay_cells(delay if steady else None)]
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
    say(f"digest    {result.digest}")


def _delay_cells(delay: Delay | None) -> list[str]:
    if delay is None:
        return ["-"] * 5
    return [f"{delay.mean:,.2f}", *(f"{n:,}" for n in (delay.p50, delay.p95, delay.p99, delay.max))]


def print_comparison(comparison: Comparison) -> None:
    rows = []
    for row in comparison.summary:
        runs = [run for run in comparison.runs if (run.policy, run.load) == (row.policy, row.load)]
        rows.append(
            [
                row.policy,
                f"{row.load:g}",
                "-" if row.mean_delay is None else f"{row.mean_delay:,.2f}",
                "" if row.ci95 is None else f"± {(row.ci95[1] - row.ci95[0]) / 2:,.2f}",
                f"{fmean(run.packets.queued for run in runs):,.0f}",
                f"{fmean(run.packets.dropped for run in runs):,.0f}",
                f"{fmean(run.gossip.bytes_per_node_slot for run in runs):,.0f}",
                row.verdict,
            ]
        )
    headings = ["policy", "load", "delay", "95%", "queued", "dropped", "gossip", "verdict"]
    print_table(headings, rows, "lrrrrrrl")
    say()
    say("Delay is the mean in slots. Queued is at the end. Gossip is bytes per node and slot.")
