"""Results as a person reads them."""

from collections.abc import Iterator, Mapping
from textwrap import wrap

from ..model.axes import load_text, names_setting, value_text
from ..statistics.air_cost import BOUND, air_text
from ..statistics.comparison import (
    Comparison,
    gaps_to_lowest,
    headline,
    interval_method,
    load_cautions,
    ranking_sentences,
)
from ..statistics.learning import noticing_text
from ..statistics.results import AirCost, Delay, Learning, Pacing, RunResult
from ..statistics.rows import (
    AUTO,
    MANY_DROPS,
    SOME_BOUNDS,
    STAY,
    VERDICTS,
    bound_mark,
    disagree,
    drops_note,
    estimate_text,
    load_cell,
    margin_text,
    remarks,
    share_text,
    slots_text,
    verdict_text,
    why_stay_differs,
)
from .terminal import console, plain, print_table, say, warn

_UNBROKEN = "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}"
_WIDTH = 79
_LABEL = 10
_MOST_EVENTS = 6
_MOST_CHANGES = 6


def print_run(result: RunResult) -> None:
    packets, gossip = result.packets, result.gossip
    say(
        f"{result.policy} at {load_text(result.load)}, seed {result.seed}, "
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
    _print_verdict(result)
    say(f"backlog   {result.mean_backlog:,.2f} packets on average")
    if result.mean_hops is not None:
        say(f"hops      {result.mean_hops:.2f} on average")
    say(
        f"gossip    {gossip.bytes_per_node_slot:,.1f} bytes per node and slot "
        f"({gossip.mode}, period {gossip.period})"
    )
    if result.path_share is not None:
        say(f"paths     {result.path_share:.1%} of the flows had one, on average")
    if result.air:
        print_air(result.air)
    if result.load_is_bound:
        _say_wrapped(BOUND, "load")
    if result.learning:
        _print_learning(result.learning, len(result.detail.nodes))
    engine = ", compiled" if result.engine == "compiled" else ""
    say(f"speed     {result.slots_per_second:,.0f} slots per second{engine}")
    if result.pacing:
        say(f"pacing    {pacing_text(result.pacing, result.slots)}")
    say(f"digest    {result.digest}")


def print_air(air: AirCost) -> None:
    _say_wrapped(air_text(air), "air")


def _print_learning(learning: Learning, nodes: int) -> None:
    error = f"{learning.map_error:.1%}"
    _say_wrapped(f"learned; the nodes' maps are {error} from the truth on average", "links")
    for event in learning.events[:_MOST_EVENTS]:
        _say_wrapped(f"The change in slot {event.slot:,} was {noticing_text(event, nodes)}.", " ")
    if more := len(learning.events[_MOST_EVENTS:]):
        _say_wrapped(f"--json has {more:,} more.", " ")


def _print_verdict(result: RunResult) -> None:
    _say_wrapped(f"{result.verdict}: {result.reason}", "verdict")
    if result.verdict == "growing":
        _say_wrapped("So there is no steady delay to show.", " ")
    elif result.verdict == "unsure":
        _say_wrapped(AUTO, " ")
    if result.packets.dropped:
        share = f"{share_text(result.dropped_share)} of the packets born after the warm-up"
        is_many = result.dropped_share >= MANY_DROPS
        _say_wrapped(share + ("; the delay covers only the rest" if is_many else ""), "dropped")
    if result.mean_stay and result.verdict != "growing":
        stay, delay = result.mean_stay, result.delay.mean if result.delay else None
        text = f"{slots_text(stay)} slots on average, counting undelivered packets too"
        if disagree(stay, delay):
            why = why_stay_differs(stay, delay, result.dropped_share, result.packets.queued)
            text += f". It differs from the delay, since {why}."
        _say_wrapped(text, "stay")
    _say_wrapped(f"{result.warmup:,} slots, which the delays leave out", "warm-up")


def _say_wrapped(text: str, label: str = "") -> None:
    indent = " " * _LABEL if label else ""
    lines = wrap(
        plain(text)
        .replace(" ± ", _UNBROKEN)
        .replace("--slots auto", "--slots\N{NO-BREAK SPACE}auto"),
        _WIDTH,
        initial_indent=label.ljust(len(indent)),
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
    for line in lines:
        say(line.replace("\N{NO-BREAK SPACE}", " "))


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


def print_comparison(comparison: Comparison, *, suggest_f_policies: bool = False) -> None:
    """A table for each gossip setting, what it means, and then the main finding."""
    summary = comparison.summary
    is_shown = {
        "stay": any(row.stay_disagrees for row in summary),
        "dropped": any(row.dropped_share for row in summary),
        "sends": any(run.air for run in comparison.runs),
    }
    name_setting = names_setting(row.condition for row in summary)
    lines = [*_summary_lines(comparison, is_shown)]
    # Where the varied keys leave too little room for the rest, each point gets its own table.
    keys = [key for key in summary[0].varied if key != "load"]
    widths = (max(map(len, [*_stacked(h).split("\n"), *(x[h] for x in lines)])) for h in lines[0])
    aside = keys if sum(width + 2 for width in widths) - 2 > console().width else []
    tables: dict[str, list[dict[str, str]]] = {}
    for row, line in zip(summary, lines):
        title = [row.condition.setting_text] * name_setting
        title += [row.condition.point.without(["load"]).text] * bool(aside)
        tables.setdefault(", ".join(title), []).append(line)
    headings = [heading for heading in lines[0] if heading not in aside]
    align = "".join("l" if heading in ("policy", "verdict") else "r" for heading in headings)
    for words, own in tables.items():
        if words:
            say(f"With {words}:")
        print_table([*map(_stacked, headings)], ([x[h] for h in headings] for x in own), align)
        say()
    _print_legend(comparison, is_shown)
    if suggest_f_policies and not (is_shown["sends"] or all(r.learning for r in comparison.runs)):
        say("The f-policies, which are proved stable, are played only when named:")
        say("--policy pc-f-policy, or --policy f-policy.")
        say()
    if changes := ranking_sentences(comparison):
        for sentence in changes[:_MOST_CHANGES]:
            _say_wrapped(sentence)
        if more := len(changes[_MOST_CHANGES:]):
            say(f"The report has {more:,} more on the ranking.")
        say()
    _say_wrapped(headline(comparison).text)
    if comparison.confirmation:
        say()
        _say_wrapped(comparison.confirmation.text)


def _stacked(heading: str) -> str:
    """A dotted key takes a line for each of its parts."""
    return plain(heading).replace(".", ".\n")


def _summary_lines(
    comparison: Comparison, is_shown: Mapping[str, bool]
) -> Iterator[dict[str, str]]:
    """The cells of each row, by their headings."""
    summary = comparison.summary
    gaps, mark = gaps_to_lowest(comparison), bound_mark(summary)
    winners = {(finding.condition, finding.winner) for finding in comparison.findings}
    for row, above in zip(summary, [None, *summary]):
        gap = gaps.get((row.condition, row.policy))
        behind = estimate_text(gap.mean, gap.ci95) if gap else ""
        is_first = not above or above.condition != row.condition
        cells = {
            **{key: value_text(value) * is_first for key, value in row.varied.items()},
            "load": load_cell(row, mark) * is_first,
            "policy": row.policy,
            "delay": "-" if row.mean_delay is None else slots_text(row.mean_delay),
            "95%": margin_text(row.ci95),
            "stay": "-" if row.mean_stay is None else slots_text(row.mean_stay),
            "over best": "winner" if (row.condition, row.policy) in winners else behind,
            "queued": f"{row.queued:,.0f}",
            "dropped": share_text(row.dropped_share),
            "sends": f"{sends:.1f}" if (sends := row.transmissions_per_packet) else "-",
            "gossip": f"{row.gossip_bytes:,.0f}",
            "verdict": verdict_text(row),
        }
        yield {heading: cell for heading, cell in cells.items() if is_shown.get(heading, True)}


def _print_legend(comparison: Comparison, is_shown: Mapping[str, bool]) -> None:
    first, summary = comparison.runs[0], comparison.summary
    packets = f"born after slot {first.warmup:,} and delivered by slot {first.slots:,}"
    if len({(run.warmup, run.slots) for run in comparison.runs}) > 1:
        packets = "born after the warm-up and delivered by the end of their run"
    columns = [
        SOME_BOUNDS
        if bound_mark(summary)
        else BOUND
        if first.load_is_bound
        else "Load is the traffic as a share of the most that any policy could carry.",
        "That figure is found for each point." if first.varied else "",
        *load_cautions(comparison),
        f"Delay is the mean in slots, with a 95% interval {interval_method(comparison)},",
        f"of the packets {packets}.",
        STAY if is_shown["stay"] else "",
        "Over best is the paired difference from the lowest delay.",
        "Queued is packets at the end of a run.",
        "Dropped is a share of the packets born after the warm-up." if is_shown["dropped"] else "",
        "Sends is transmissions for each delivered packet." if is_shown["sends"] else "",
        "Gossip is bytes per node and slot.",
    ]
    _say_wrapped(" ".join(filter(None, columns)))
    say()
    for sentence in VERDICTS:
        _say_wrapped(sentence)
    if any(row.verdict == "unsure" for row in summary):
        say(AUTO)
    if note := drops_note(summary):
        _say_wrapped(note)
    say()
    if said := remarks(summary):
        for remark in said:
            _say_wrapped(remark)
        say()
