"""Draws one of the heaviest allowed sets of links, each as likely as any other.

That takes counting them, which is hard in general. So both functions give None past a budget.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate, product
from math import prod
from operator import or_
from random import Random
from typing import Any

from .constraint import DirectedLink

Weights = Mapping[DirectedLink, int]

_MOST_STEPS = 20_000
"""Enough for any offers on an 8 by 8 switch. Results depend on it."""


def even_matching(weights: Weights, is_crossbar: bool, chance: Random) -> list[DirectedLink] | None:
    """Takes the senders in turn. Sets that leave the same nodes free for the rest are merged."""
    choices: dict[int, list[tuple[DirectedLink | None, int, int]]] = {}
    for link, weight in weights.items():
        sender, receiver = link
        needs = 1 << receiver | (0 if is_crossbar else 1 << sender)
        choices.setdefault(sender, [(None, 0, 0)]).append((link, weight, needs))
    turns = list(choices.values())
    touched = [max(accumulate((needs for *_, needs in turn), or_)) for turn in turns]
    before = accumulate(touched, or_, initial=0)
    from_here = [*accumulate(reversed(touched), or_, initial=0)][::-1]
    contested = ((earlier & later).bit_count() for earlier, later in zip(before, from_here))
    if sum(len(turn) << nodes for turn, nodes in zip(turns, contested)) > _MOST_STEPS:
        return None

    # By the nodes taken: the best weight, how many sets have it, and one of those as a chain.
    best: dict[int, tuple[int, int, Any]] = {0: (0, 1, None)}
    for turn, still_wanted in zip(turns, from_here[1:]):
        earlier, best = best, {}
        for taken, (weight, count, chain) in earlier.items():
            for choice, gain, needs in turn:
                if taken & needs:
                    continue
                state, total = (taken | needs) & still_wanted, weight + gain
                rival = best.get(state)
                if rival is None or total > rival[0]:
                    best[state] = total, count, (choice, chain)
                elif total == rival[0]:
                    both = count + rival[1]
                    wins = chance.random() < count / both
                    best[state] = total, both, (choice, chain) if wins else rival[2]
    links, chain = [], best[0][2]
    while chain:
        choice, chain = chain
        links += [choice] if choice else []
    return links


def even_listed(
    weights: Weights, sets: Iterable[Iterable[DirectedLink]], chance: Random
) -> list[DirectedLink] | None:
    """Links that fit in several of the activation sets still count as one choice."""
    by_weight = defaultdict(list)
    for links in sets:
        offered = sorted((link for link in links if link in weights), key=weights.__getitem__)
        tops = {link[0]: weights[link] for link in offered}
        tied = defaultdict(list)
        for link in offered:
            if weights[link] == tops[link[0]]:
                tied[link[0]].append(link)
        by_weight[sum(tops.values())].append([*tied.values()])
    heaviest = by_weight[max(by_weight)]
    if sum(prod(map(len, ties)) for ties in heaviest) > _MOST_STEPS:
        return None
    distinct = sorted({tuple(sorted(links)) for ties in heaviest for links in product(*ties)})
    return list(distinct[int(chance.random() * len(distinct))])
