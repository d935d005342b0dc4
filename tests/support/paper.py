"""The paper's definitions, word for word and by brute force, apart from the product."""

from fractions import Fraction
from itertools import combinations


def geometric_f(k):
    return lambda m, n: 1 / (Fraction(k) ** m * (Fraction(k) ** n - 1))


def proper_subsets(nodes):
    for size in range(1, len(nodes)):
        yield from map(frozenset, combinations(sorted(nodes), size))


def rank_orderings(nodes):
    nodes = frozenset(nodes)
    yield (nodes,)
    for first in proper_subsets(nodes):
        for rest in rank_orderings(nodes - first):
            yield (first, *rest)


def one_step_refinements(ordering):
    for i, members in enumerate(ordering):
        for lower in proper_subsets(members):
            yield (*ordering[:i], lower, members - lower, *ordering[i + 1 :])


def one_step_confinements(ordering):
    for i in range(len(ordering) - 1):
        yield (*ordering[:i], ordering[i] | ordering[i + 1], *ordering[i + 2 :])


def penalty(f, backlog, ordering, n):
    return sum(
        f(sum(map(len, ordering[:i])), len(ordering[i])) * sum(backlog[x] for x in ordering[i])
        for i in range(n)
    )


def penalizes_less(f, backlog, ordering, other):
    mismatch = next(i for i, pair in enumerate(zip(ordering, other), 1) if pair[0] != pair[1])
    ours, theirs = (penalty(f, backlog, r, mismatch) for r in (ordering, other))
    return ours < theirs or (ours == theirs and len(ordering) == len(other) + 1)


def is_path_connected(ordering, model, destination):
    rank = {node: i for i, members in enumerate(ordering) for node in members}
    for node in rank:
        reached, frontier = {node}, [node]
        while frontier:
            for receiver, _ in model.broadcasts[frontier.pop()].links:
                if receiver not in reached and rank.get(receiver, len(rank)) <= rank[node]:
                    reached.add(receiver)
                    frontier.append(receiver)
        if destination not in reached:
            return False
    return True


def in_cone(f, backlog, ordering, allowed=lambda ordering: True):
    adjacent = [*one_step_refinements(ordering), *one_step_confinements(ordering)]
    return allowed(ordering) and all(
        penalizes_less(f, backlog, ordering, other) for other in adjacent if allowed(other)
    )


def class_weights(f, backlog, ordering):
    """Each node's f(m, n) times the backlog of its class."""
    return {
        node: f(sum(map(len, ordering[:i])), len(members)) * sum(backlog[x] for x in members)
        for i, members in enumerate(ordering)
        for node in members
    }


def cone_of(f, backlog, model, destination=0, path_connected=False):
    """An ordering whose cone holds the backlogs, found by trying every one."""

    def allowed(ordering):
        return not path_connected or is_path_connected(ordering, model, destination)

    others = set(range(model.size)) - {destination}
    orderings = ((frozenset([destination]), *rest) for rest in rank_orderings(others))
    return next(ordering for ordering in orderings if in_cone(f, backlog, ordering, allowed))


def quadratic(f, backlog, ordering):
    weights = class_weights(f, backlog, ordering)
    return sum(weight * backlog[node] for node, weight in weights.items())
