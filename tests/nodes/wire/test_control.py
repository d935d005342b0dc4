from contextlib import suppress

import pytest

from slotmesh.nodes.wire import control
from slotmesh.nodes.wire.control import REFUSAL, ControlCodec, WrongKeyError, WrongVersionError
from slotmesh.nodes.wire.keys import KeyExchange
from slotmesh.nodes.wire.packing import WireError

JOIN = {"type": "join", "name": "private-roof"}


def new_pair(host_secret=b"secret"):
    controller = ControlCodec(b"secret", is_controller=True)
    return controller, ControlCodec(host_secret, is_controller=False)


def greeted_pair(host_secret=b"secret"):
    controller, host = new_pair(host_secret)
    controller.feed(host.greeting)
    host.feed(controller.greeting)
    return controller, host


def receive(end, data):
    end.feed(data)
    return end.next_message()


def changed(data, place, bit):
    return data[:place] + bytes([data[place] ^ bit]) + data[place + 1 :]


def test_a_greeting_and_a_message_may_come_a_byte_at_a_time():
    controller, host = new_pair()
    host.feed(controller.greeting)
    for byte in host.greeting + host.encode(JOIN):
        assert controller.next_message() is None
        controller.feed(bytes([byte]))
    assert controller.next_message() == JOIN


def test_a_wrong_key_is_found_out_by_the_first_message():
    controller, host = greeted_pair(b"guess")
    for end, data in (controller, host.encode(JOIN)), (host, REFUSAL):
        end.feed(data)
        with pytest.raises(WrongKeyError):
            end.next_message()


def test_a_message_cannot_be_replayed():
    controller, host = greeted_pair()
    controller.feed(host.encode(JOIN) * 2)
    assert controller.next_message()
    with pytest.raises(WrongKeyError):
        controller.next_message()


def test_a_connection_cannot_be_replayed_to_either_end():
    controller, host = greeted_pair()
    for sender, listener in zip((host, controller), new_pair()):
        listener.feed(sender.greeting + sender.encode(JOIN))
        with pytest.raises(WrongKeyError):
            listener.next_message()


def test_nothing_can_be_sent_back_to_its_sender():
    for end in (*greeted_pair(), *new_pair()):
        if not end.greeted:
            end.feed(end.greeting)
        end.feed(end.encode(JOIN))
        with pytest.raises(WrongKeyError):
            end.next_message()


@pytest.mark.parametrize("bit", [1, 128])
def test_a_change_to_any_byte_of_a_greeting_or_a_message_is_rejected_at_once(bit):
    _, host = greeted_pair()
    for place in range(len(host.greeting + host.encode(JOIN))):
        controller, host = new_pair()
        host.feed(controller.greeting)
        with pytest.raises(WireError):
            receive(controller, changed(host.greeting + host.encode(JOIN), place, bit))


def test_a_recording_does_not_confirm_a_right_guess_at_the_secret():
    controller, host = greeted_pair()
    recording = host.greeting + host.encode(JOIN)

    def reads_it(exchange):
        listener = ControlCodec(b"secret", is_controller=True)
        listener.greeting, listener._exchange = controller.greeting, exchange
        listener.feed(recording)
        with suppress(WrongKeyError):
            return listener.next_message() == JOIN
        return False

    assert reads_it(controller._exchange)
    assert not reads_it(KeyExchange())


def test_a_public_key_that_would_fix_the_exchange_is_refused():
    controller, host = new_pair()
    with pytest.raises(WireError, match="public key"):
        controller.feed(host.greeting[:-32] + bytes(32))


def test_both_ends_have_the_same_key_for_a_run_and_no_other_run_has_it():
    keys = [
        [end.next_run_key() for end in pair] for pair in [greeted_pair()] * 3 + [greeted_pair()]
    ]
    assert all(ours == theirs for ours, theirs in keys)
    assert len({ours for ours, _ in keys}) == 4


def test_a_message_that_is_too_long_is_refused_before_its_body_comes(monkeypatch):
    monkeypatch.setattr(control, "MAX_MESSAGE", 10)
    controller, host = greeted_pair()
    controller.feed(host.encode(JOIN)[: len(REFUSAL)])
    with pytest.raises(WireError, match="too long"):
        controller.next_message()


@pytest.mark.parametrize("version", [2, 99])
def test_another_version_is_named_however_short_its_greeting(version):
    controller, _ = new_pair()
    with pytest.raises(WrongVersionError, match=f"version {version},"):
        controller.feed(b"slotmesh" + version.to_bytes(2))
