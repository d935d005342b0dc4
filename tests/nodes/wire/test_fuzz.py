"""Whatever the bytes, a parser gives a value or `WireError`."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotmesh.nodes.wire.control import ControlCodec
from slotmesh.nodes.wire.datagrams import Framer, Requester
from slotmesh.nodes.wire.packing import WireError, pack, unpack

KEY = bytes(32)
seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)
values = st.recursive(
    st.none() | st.integers(0, 2**63) | st.floats(allow_nan=False) | st.binary() | st.text(),
    lambda inner: st.lists(inner).map(tuple) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@st.composite
def damaged(draw):
    data = bytearray(pack(draw(values)))
    data[draw(st.integers(0, len(data) - 1))] = draw(st.integers(0, 255))
    return bytes(data)


@seeded
@given(st.binary() | damaged())
def test_unpacking_gives_only_plain_values(data):
    with suppress(WireError):
        assert type(unpack(data)) in (type(None), bool, int, float, bytes, str, tuple, dict)


@pytest.mark.parametrize(
    "data",
    [
        b"\x91" * 100_000,
        b"\xdd\xff\xff\xff\xff",
        b"\xd4\x01\x00",
        b"\xd6\xff\0\0\0\0",
        b"\x81\x90\x00",
    ],
    ids=["deep", "huge array", "extension", "timestamp", "array as a key"],
)
def test_what_msgpack_allows_and_we_do_not_is_refused(data):
    with pytest.raises(WireError):
        unpack(data)


@seeded
@given(st.binary(max_size=200))
def test_no_bytes_without_the_key_are_a_frame(data):
    with pytest.raises(WireError):
        Framer({0: KEY}, is_channel=True).parse(data)


@seeded
@given(st.integers(0, 3), st.integers(0, 1), st.binary() | damaged())
def test_even_a_sealed_frame_is_a_reply_or_is_counted(node, sequence, body):
    requester = Requester({0: KEY, 1: KEY})
    (datagram,) = Framer({node: KEY}, is_channel=False, mtu=2**16).split(node, sequence, body)
    replied = requester.receive(datagram) is not None
    assert replied + requester.rejected + requester.repeated == 1


@seeded
@given(st.booleans(), st.lists(st.binary(max_size=60), max_size=5))
def test_no_bytes_without_the_key_are_a_control_message(greets, chunks):
    codec = ControlCodec(KEY, is_controller=True)
    with suppress(WireError):
        for chunk in [codec.greeting * greets, *chunks]:
            codec.feed(chunk)
            assert codec.next_message() is None
