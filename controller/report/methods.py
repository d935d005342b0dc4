"""A paragraph for a paper's methods: how the figures of a comparison were made."""

from collections.abc import Iterable

from ..files.plain_text import counted, listed
from ..model.axes import value_text
from ..statistics.comparison import Comparison, except_unredrawn, load_cautions
from ..statistics.redrawn_networks import discarded_networks, unlike_flows
from ..store.manifest import Manifest


def methods_paragraph(manifest: Manifest, comparison: Comparison) -> str:
    design, runs = manifest.design, comparison.runs
    seeds = [row.seeds for row in comparison.summary]
    sentences = [f"We ran slotmesh {listed(manifest.releases)}."]
    if comparison.unfinished:
        sentences.insert(0, comparison.unfinished.label)
    if varied := [f"{key} ({_values(values)})" for key, values in design.varied.items()]:
        crossed = ", in every combination" if varied[1:] else ""
        sentences.append(f"We varied {' and '.join(varied)}{crossed}.")
    sentences += [
        f"Each result is from {_span(seeds)} {'run' if max(seeds) == 1 else 'runs'} of "
        f"{_span(run.slots for run in runs)} slots, on {_seeds(run.seed for run in runs)}.",
        f"The first {_span(run.warmup for run in runs)} slots were a warm-up: mean delay covers "
        "the packets that were born after it and delivered before the run ended.",
    ]
    if manifest.auto:
        chosen = "length and the warm-up" if manifest.auto.warmup is None else "length"
        sentences.append(f"Trial runs chose the {chosen} (--slots auto).")
    settings = dict.fromkeys(row.condition.setting_text for row in comparison.summary)
    if len(settings) <= 3:
        sentences.append(f"Nodes used {', or '.join(settings)}.")
    if design.precision:
        sentences.append(
            f"Seeds were added until each interval was within {100 * design.precision:g}% of its "
            f"mean, up to {counted(manifest.max_seeds, 'seed')}."
        )
    if any(row.networks > 1 for row in comparison.summary):
        sentences.append(
            "The network was drawn anew for each seed, so the intervals cover the variation "
            f"between networks{except_unredrawn(comparison)}."
        )
        discarded, drawn = discarded_networks(runs)
        if discarded:
            sentences.append(
                f"Of the {drawn:,} networks drawn, we discarded {discarded:,} that left a flow "
                "with no path."
            )
        sentences += filter(None, [unlike_flows(runs)])
    elif any(run.network_seed is not None for run in runs):
        sentences.append(
            "All seeds shared one random network, so the intervals do not cover other networks."
        )
    sentences += load_cautions(comparison)
    over = ["the runs' mean delays"] * (max(seeds) > 1)
    over += ["the batch means of a single run"] * (min(seeds) == 1)
    sentences.append(f"Intervals are at 95%, by Student's t over {', or over '.join(over)}.")
    if design.policies[1:]:
        sentences.append(
            "On each seed all policies met the same arrivals and channel, and their differences "
            "are paired. No correction was made for multiple comparisons."
        )
    if any(row.verdict == "growing" for row in comparison.summary):
        sentences.append("No delay is given where the backlog kept growing.")
    if check := comparison.confirmation:
        sentences.append(
            f"For each policy, the first {counted(check.slots, 'slot')} of one run were repeated "
            f"on real sockets ({check.backend}), and gave the same hand-offs."
        )
    return " ".join(sentences)


def _values(values: Iterable[bool | int | float | str]) -> str:
    texts = [*map(value_text, values)]
    return ", ".join(texts) if len(texts) <= 12 else f"{len(texts):,} values"


def _span(numbers: Iterable[int]) -> str:
    least, *others = sorted(set(numbers))
    return f"{least:,} to {others[-1]:,}" if others else f"{least:,}"


def _seeds(seeds: Iterable[int]) -> str:
    first, *others = sorted(set(seeds))
    return f"seeds {first} to {others[-1]}" if others else f"seed {first}"
