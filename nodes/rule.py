"""The forwarding rule: from the keys of a sender and its hearers to the best moves."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .policies.base import Key, Policy
from .routes import TOLERANCE


class Choice(NamedTuple):
    """What a sender could do with the head of one queue."""

    queue: int
    destination: int
    born: int
    own_key: Key
    hearers: Sequence[tuple[Key, int]]
    permitted: Collection[int] | None


class Move(NamedTuple):
    """A gainful move of one queue's head, to any of some equally good receivers."""

    queue: int
    receivers: Sequence[int]
    delivers: bool
    own_key: Key
    key: Key
    order: Key
    """Among moves, the least goes first."""


def best_move(policy: Policy, choice: Choice) -> Move | None:
    """The best move of one queue, or None where no hearer gains."""
    queue, destination, born, own_key, hearers, permitted = choice
    lead = policy._overriding
    if lead:
        hearers = _least(hearers, 0, lead)
    breaks_limit = False
    if permitted is not None:
        allowed = [hearer for hearer in hearers if hearer[1] in permitted]
        breaks_limit = not allowed
        hearers = allowed or hearers
    delivery = [hearer for hearer in hearers if hearer[1] == destination]
    hearers = delivery or _least(hearers, lead, len(own_key))
    key = hearers[0][0]

    # A delivery wins a tie in cost, so it stands between the cost and the tiebreaks.
    ranked = [-_difference(own, other) for own, other in zip(own_key, key)]
    ranked.insert(lead or 1, -len(delivery))
    decisive = ranked[:lead] if breaks_limit else ranked
    if next(filter(None, decisive), 0) >= 0:
        return None
    age = born if policy.oldest_first else 0
    order = (*ranked[:lead], breaks_limit, age, *ranked[lead:])
    return Move(queue, [node for _, node in hearers], bool(delivery), own_key, key, order)


def tied_for_best(moves: Sequence[Move]) -> list[tuple[Move, int]]:
    """The equally good pairs of a move and a receiver, to be settled by a draw."""
    if len(moves) > 1:
        orders = [(move.order, number) for number, move in enumerate(moves)]
        moves = [moves[number] for _, number in _least(orders, 0, len(moves[0].order))]
    return [(move, receiver) for move in moves for receiver in move.receivers]


def _least(entries: Sequence[tuple[Key, int]], start: int, stop: int) -> Sequence[tuple[Key, int]]:
    """The entries whose keys are least in the parts from `start` to `stop`, in their order."""
    for part in range(start, stop):
        if len(entries) == 1:
            break
        low = min([key[part] for key, _ in entries])
        limit = low + abs(low) * TOLERANCE
        entries = [entry for entry in entries if entry[0][part] <= limit]
    return entries


def offered_keys(move: Move) -> tuple[Key, Key]:
    """The sender's key and the receiver's, with the parts that count as equal made equal."""
    pairs = zip(move.own_key, move.key)
    return move.own_key, tuple(other if _difference(own, other) else own for own, other in pairs)


def _difference(own: float, other: float) -> float:
    difference = own - other
    return difference if abs(difference) > abs(own) * TOLERANCE else 0.0
