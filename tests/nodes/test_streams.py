import numpy as np

from slotmesh.nodes.streams import BLOCK_SLOTS, Purpose, Stream


def test_a_slot_has_the_same_draws_whatever_was_drawn_before():
    in_order = Stream(7, Purpose.RECEPTION, 3, span=5)
    blocks = [in_order.block(number) for number in range(4)]
    assert np.array_equal(Stream(7, Purpose.RECEPTION, 3, span=5).block(3), blocks[3])
    assert Stream(7, Purpose.RECEPTION, 3, span=5).draw(2 * BLOCK_SLOTS + 9) == blocks[2][9, 0]


def test_seed_purpose_owner_and_part_each_give_another_stream():
    streams = [
        Stream(1, Purpose.TIES, 0),
        Stream(2, Purpose.TIES, 0),
        Stream(1, Purpose.ARRIVALS, 0),
        Stream(1, Purpose.TIES, 1),
        Stream(1, Purpose.TIES, 0, part=1),
    ]
    assert len({stream.draw(0) for stream in streams}) == len(streams)
