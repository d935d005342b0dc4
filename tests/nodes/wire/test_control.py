import pytest

from slotmesh.nodes.wire.control import ControlCodec, WrongKeyError, WrongVersionError


def greeted_pair(host_secret=b"secret"):
    controller = ControlCodec(b"secret", b"c" * 16, is_controller=True)
    host = ControlCodec(host_secret, b"h" * 16, is_controller=False)
    controller.feed(host.greeting)
    host.feed(controller.greeting)
    return controller, host


def test_a_message_may_come_a_byte_at_a_time():
    controller, host = greeted_pair()
    for byte in host.encode({"type": "join", "count": 3}):
        assert controller.next_message() is None
        controller.feed(bytes([byte]))
    assert controller.next_message() == {"type": "join", "count": 3}


def test_a_wrong_key_is_found_out_by_the_first_message():
    controller, host = greeted_pair(b"guess")
    controller.feed(host.encode({"type": "join"}))
    with pytest.raises(WrongKeyError):
        controller.next_message()


def test_a_message_cannot_be_replayed():
    controller, host = greeted_pair()
    controller.feed(host.encode({"type": "join"}) * 2)
    assert controller.next_message()
    with pytest.raises(WrongKeyError):
        controller.next_message()


def test_another_version_is_named():
    controller = ControlCodec(b"secret", b"c" * 16, is_controller=True)
    with pytest.raises(WrongVersionError, match="version 99"):
        controller.feed(b"slotmesh\x00\x63" + bytes(16))
