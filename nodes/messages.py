"""What the channel and a node say to each other. The channel asks, and the node answers.

Messages are named tuples. msgpack sends them as arrays, and `read_request` and `read_reply` give
them their names back, so that nodes and the channel meet the same values on every backend.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Final, NamedTuple, cast

from .settings import Buffering, GossipSettings
from .topology.links import Broadcast, Changes, Link, Positions

DECIDE, ASK_OFFERS, GRANT, CLOSE, OPEN, CONTEND = range(6)
"""The last field of a request, which tells its kind on the wire."""

IP_FLOW: Final = -1
"""The flow of the packets that programs send in a live mesh."""

build: Final = tuple.__new__
"""`build(Close, fields)` is `Close(*fields)` in a third of the time, for use in every slot."""


class Setup(NamedTuple):
    """What every node is told before a run."""

    names: Sequence[str]
    broadcasts: Sequence[Broadcast]
    """A node that learns its links makes no use of them."""
    lossy_acks: bool
    """If so, a link counts at the product of its two directions, as it does in `broadcasts`."""
    policy: tuple[str, Mapping[str, Any]]
    seed: int
    slots: int
    positions: Positions | None
    moves: bool
    gossip: GossipSettings
    buffering: Buffering

    def packable(self) -> tuple[Any, ...]:
        return *self[:-2], vars(self.gossip), vars(self.buffering)

    @classmethod
    def read(cls, packed: Sequence[Any]) -> "Setup":
        *plain, gossip, buffering = packed
        return cls._make([*plain, GossipSettings(**gossip), Buffering(**buffering)])


class Packet(NamedTuple):
    source: int
    sequence: int
    """With `source`, it tells the packet from all others."""
    destination: int
    flow: int
    born: int
    hops: int
    payload: bytes
    arrived: int
    """The slot in which it came to its holder."""
    previous: int | None
    """Its last holder."""


Announcements = Sequence[tuple[float, ...] | None]
"""What a policy has to say about each destination, in the order of their first use."""


class LinkState(NamedTuple):
    """One node's published estimates of its incoming links."""

    node: int
    slot: int
    """In which it was published. Of two for one node, the later holds."""
    senders: tuple[Link, ...]


class Beacons(NamedTuple):
    """What one node hears of one slot's beacons."""

    senders: Sequence[int]
    backlogs: bytes
    """Their parts that hold backlogs, end to end. Under `exact` gossip, the true backlogs."""
    announcements: Sequence[Announcements]
    """Of each sender, where the policy announces."""
    link_states: Sequence[LinkState] = ()
    """With learned links: those of the senders' that are newer than the listener's own."""


class Arrival(NamedTuple):
    """New packets of one flow."""

    flow: int
    destination: int
    packets: int


class Notice(NamedTuple):
    """What every node is told at once. It holds from the next slot."""

    new_destinations: Sequence[int]
    changed_links: Changes
    positions: Positions | None = None
    """Where moving nodes now are, for a policy that may ask."""
    is_two_way: bool = False
    """Every link is known to be the same in both directions, which saves a node some work."""


class Open(NamedTuple):
    """Starts a slot for a policy's hooks, and asks for its `Announcements` or None.

    Most slots need none, since a node starts the next slot as it closes the last.
    """

    slot: int
    beacons: Beacons | None
    """Under `exact` gossip, the true backlogs."""
    kind: int = OPEN


class Contend(NamedTuple):
    """On shared air, asks a node whether some neighbour would take one of its packets.

    The reply is None if none would. Otherwise it is the expected gain, or empty if not `weighs`.
    """

    slot: int
    beacons: Beacons | None
    weighs: bool
    kind: int = CONTEND


class Decide(NamedTuple):
    """Asks a sender for a `HandOff`, or None to keep its packets."""

    slot: int
    beacons: Beacons | None
    heard_by: Sequence[int]
    kind: int = DECIDE


class AskOffers(NamedTuple):
    """Under a constraint, asks a sender for an `Offer` for each hearer that would gain."""

    slot: int
    beacons: Beacons | None
    heard_by: Sequence[int]
    kind: int = ASK_OFFERS


class Grant(NamedTuple):
    """Asks for the `HandOff` that was offered."""

    slot: int
    receiver: int
    kind: int = GRANT


class Close(NamedTuple):
    """Ends a node's slot, and asks for a `Report`."""

    slot: int
    beacons: Beacons | None
    handed: Sequence[tuple[int, Packet]]
    """Each with its sender."""
    arrivals: Sequence[Arrival]
    notice: Notice | None
    kind: int = CLOSE


class HandOff(NamedTuple):
    receiver: int
    packet: Packet


class Offer(NamedTuple):
    receiver: int
    delivers: bool
    own_key: Sequence[float]
    receiver_key: Sequence[float]


class Intake(NamedTuple):
    """What a node's traffic port has taken from programs."""

    sent: Sequence[tuple[int, int]]
    """The destination and size of each packet of this slot."""
    awaited: int | None
    """A destination that is not yet in use, for which it holds a packet back."""
    no_path: int
    too_fast: int
    """These two count all the packets that it has refused."""


class Report(NamedTuple):
    backlogs: Sequence[int]
    """By destination, in the order of their first use."""
    beacon: bytes | None
    announcements: Announcements | None
    link_states: Sequence[LinkState] | None
    """These three make up the next slot's beacon, if one is due. Of the link states that it
    carries, only those that have changed since the last are listed."""
    delivered: Sequence[Packet]
    dropped: Sequence[Packet]
    intake: Intake | None


Request = Open | Contend | Decide | AskOffers | Grant | Close
Reply = Announcements | Sequence[float] | HandOff | Sequence[Offer] | Report | None


def read_request(packed: Sequence[Any]) -> Request:
    if (kind := packed[-1]) == GRANT:
        return Grant._make(packed)
    slot, beacons = packed[0], packed[1]
    if beacons:
        beacons = build(Beacons, beacons)
        if beacons.link_states:
            beacons = beacons._replace(link_states=_link_states(beacons.link_states))
    if kind != CLOSE:
        request: Request = build(_KINDS[kind], (slot, beacons, *packed[2:]))
        return request
    _, _, handed, arrivals, notice, _ = packed
    handed = handed and [(sender, build(Packet, packet)) for sender, packet in handed]
    arrivals = arrivals and [*map(Arrival._make, arrivals)]
    notice = notice and Notice._make(notice)
    return build(Close, (slot, beacons, handed, arrivals, notice, CLOSE))


_KINDS: Mapping[int, Any] = {OPEN: Open, CONTEND: Contend, DECIDE: Decide, ASK_OFFERS: AskOffers}


def read_reply(request: Request, packed: Any) -> Reply:
    if isinstance(request, Close):
        backlogs, beacon, said, states, delivered, dropped, intake = packed
        if states or delivered or dropped or intake:
            gone = _packets(delivered), _packets(dropped)
            states, intake = states and _link_states(states), intake and Intake._make(intake)
            return Report(backlogs, beacon, said, states, *gone, intake)
        return build(Report, packed)
    if request.kind in (DECIDE, GRANT):
        return build(HandOff, (packed[0], build(Packet, packed[1]))) if packed else None
    return [*map(Offer._make, packed)] if isinstance(request, AskOffers) else cast(Reply, packed)


def _link_states(packed: Sequence[Any]) -> Sequence[LinkState]:
    return [build(LinkState, state) for state in packed]


def _packets(packed: Sequence[Any]) -> Sequence[Packet]:
    return [build(Packet, packet) for packet in packed]
