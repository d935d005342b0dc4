"""The two ends, back to back."""

import random

from slotmesh.nodes.wire.datagrams import ALIVE, Requester, Responder

KEY = bytes(range(32))


def connected_pair(answer):
    requester, responder = Requester({0: KEY}), Responder(KEY, 0, answer)
    assert requester.receive(responder.last_reply[0]) == (0, None)
    return requester, responder


def test_each_request_is_acted_on_once_however_datagrams_are_lost_repeated_or_reordered():
    rng, acted = random.Random(1), []
    requester, responder = connected_pair(lambda request: acted.append(request) or request[::-1])
    requests = [rng.randbytes(rng.choice([0, 10, 1180, 1250, 9000])) for _ in range(200)]
    down, up, replies = [], [], []
    for request in requests:
        requester.ask(0, request)
        while requester.unanswered:
            down += requester.unanswered[0]
            for flight, end in ((down, responder), (up, requester)):
                rng.shuffle(flight)
                for datagram in list(flight):
                    assert len(datagram) + 48 <= 1280
                    if rng.random() < 0.7:
                        flight.remove(datagram)
                    if rng.random() < 0.6 and (outcome := end.receive(datagram)):
                        (up.extend if end is responder else replies.append)(outcome)
    assert acted == requests
    assert replies == [(0, request[::-1]) for request in requests]


def spoiled(datagram):
    for place in range(len(datagram)):
        yield datagram[:place]
        for bit in range(8):
            yield datagram[:place] + bytes([datagram[place] ^ 1 << bit]) + datagram[place + 1 :]
    yield datagram + b"\0"


def test_a_frame_with_any_bit_changed_or_cut_off_is_rejected():
    # Node 1 has the same key, so a changed node number does not fail for want of one.
    requester, responder = Requester({0: KEY, 1: KEY}), Responder(KEY, 0, lambda request: request)
    (request,) = requester.ask(0, "request")
    assert not any(map(responder.receive, spoiled(request)))
    (reply,) = responder.receive(request)
    assert not any(map(requester.receive, spoiled(reply)))
    assert requester.rejected == len([*spoiled(reply)])
    assert requester.receive(reply) == (0, "request")
    assert b"request" not in request + reply


def test_a_frame_of_another_key_or_sent_back_to_its_sender_is_rejected():
    requester, responder = connected_pair(lambda request: request)
    (own,) = requester.ask(0, "request")
    assert requester.receive(own) is None
    assert requester.receive(Responder(bytes(32), 0, print).last_reply[0]) is None
    assert requester.rejected == 2
    assert not responder.receive(*responder.receive(own))


def test_a_host_can_neither_read_nor_answer_for_the_nodes_of_another():
    requester, impostor = Requester({0: KEY, 1: bytes(32)}), Responder(KEY, 1, print)
    assert requester.receive(*impostor.last_reply) is None
    assert not impostor.receive(*requester.ask(1, "request"))
    assert requester.rejected == 1


def test_keep_alives_and_the_hellos_of_a_node_that_was_never_asked_are_not_repeats():
    requester, responder = connected_pair(lambda request: request)
    (hello,), (first,), (second,) = responder.last_reply, *(responder.keep_alive() for _ in "12")
    assert requester.receive(hello) is None
    assert requester.receive(first) == (0, ALIVE)
    (request,) = requester.ask(0, "request")
    assert requester.receive(hello) is None
    assert requester.receive(second) == (0, ALIVE)
    assert requester.receive(*responder.receive(request)) == (0, "request")
    assert (requester.repeated, requester.rejected) == (0, 0)
    assert [requester.receive(replay) for replay in (hello, first, second)] == [None] * 3
    assert requester.repeated == 3
