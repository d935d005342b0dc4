import pytest

from slotmesh.nodes.policies.catalog import build_policy
from slotmesh.nodes.rule import best_move, tied_for_best

DESTINATION = 9


def winners(*queues, policy="orcd"):
    """Each queue is (own key, {hearer: key}), then perhaps its head's birth and its limit."""
    moves, births, built = [], [], build_policy(policy)
    for number, (own, hearers, *rest) in enumerate(queues):
        born, permitted = [*rest, *(0, None)[len(rest) :]]
        births.append(born)
        keyed = [(key, node) for node, key in hearers.items()]
        if move := best_move(built, number, DESTINATION, own, keyed, permitted):
            moves.append(move)
    tied = tied_for_best(built, moves, births.__getitem__)
    return [(move.queue, receiver) for move, receiver in tied]


@pytest.mark.parametrize(
    ("queues", "expected"),
    [
        pytest.param([((5,), {1: (4,), 2: (3,)})], [(0, 2)], id="largest gain"),
        pytest.param([((5,), {1: (5,), 2: (6,)})], [], id="no gain, no move"),
        pytest.param([((5, 2), {1: (5, 1), 2: (5, 3)})], [(0, 1)], id="tiebreak"),
        pytest.param([((5, 2), {1: (6, 0)})], [], id="tiebreak never outweighs cost"),
        pytest.param([((5,), {1: (0,), 9: (0,)})], [(0, 9)], id="destination wins its queue"),
        pytest.param([((0,), {9: (0,)})], [(0, 9)], id="destination wins a tie with the sender"),
        pytest.param([((3, 9), {1: (0, 0)}), ((3, 1), {9: (0, 0)})], [(1, 9)], id="delivery tie"),
        pytest.param([((4,), {1: (0,)}), ((3,), {9: (0,)})], [(0, 1)], id="gain beats delivery"),
        pytest.param([((0.3,), {1: (0.1 + 0.2,)})], [], id="rounding is no gain"),
        pytest.param([((0.1 + 0.2,), {1: (0.3,)})], [], id="nor the other way"),
        pytest.param([((1,), {1: (0.3,), 2: (0.1 + 0.2,)})], [(0, 1), (0, 2)], id="near tie"),
        pytest.param(
            [((2,), {1: (1,), 2: (1,)}), ((7,), {1: (6,)})],
            [(0, 1), (0, 2), (1, 1)],
            id="all pairs",
        ),
        pytest.param([((5,), {1: (2,), 9: (0,)}, 0, [1])], [(0, 1)], id="limit binds deliveries"),
        pytest.param([((5,), {9: (0,)}, 0, [1])], [], id="next hop did not hear"),
    ],
)
def test_the_rule(queues, expected):
    assert winners(*queues) == expected


def test_exor_serves_the_oldest_packet_that_can_move():
    stuck, old, young = ((2,), {1: (3,)}, 1), ((2,), {1: (1.9,)}, 5), ((2,), {9: (0,)}, 8)
    assert winners(stuck, old, young, policy="exor") == [(1, 1)]
