"""A run's statistics: histograms and a fixed number of time bins, never a list per packet."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from hashlib import sha256
from struct import Struct

from ...nodes.errors import RunError
from ...nodes.messages import BORN, FLOW, HOPS, SEQUENCE, SOURCE, Packet
from ..analysis.verdict import is_warming_up, judge
from ..results import Delay, Detail, FlowResult, Gossip, Packets, RunResult, Transport
from .plan import Plan

TIME_BINS = 200
DELAY_BATCHES = 20
_HAND_OFF = Struct("<QIQII")  # slot, source, sequence number, from, to

PacketFate = Callable[[Packet, int, bool, list[int]], None]
"""Told of a packet that has left: the slot, whether it was delivered, and its path."""


class Recorder:
    def __init__(self, plan: Plan, trace: PacketFate | None = None) -> None:
        self._plan = plan
        self._trace = trace
        self._paths: dict[tuple[int, int], list[int]] = {}
        self._digest = sha256()
        self._generated = [0] * len(plan.flows)
        self._delivered = [0] * len(plan.flows)
        self._dropped = [0] * len(plan.flows)
        self._queued = 0
        self._link_packets: Counter[tuple[int, int]] = Counter()
        # Over the whole run, by time bin.
        bins = min(TIME_BINS, plan.slots)
        self._bin_edges = [number * plan.slots // bins for number in range(bins + 1)]
        self._bin_backlogs: list[int] = []
        self._snapshots: list[list[tuple[int, int, int]]] = []
        # After the warm-up.
        self._delays: list[Counter[int]] = [Counter() for _ in plan.flows]
        self._batch_delays = [0] * DELAY_BATCHES
        self._batch_packets = [0] * DELAY_BATCHES
        self._node_backlogs = [0] * len(plan.names)
        self._hops = 0
        self._gossip_bytes = 0

    def slot_starts(
        self,
        slot: int,
        busy: Mapping[int, int],
        backlogs: Sequence[Sequence[int]],
        destinations: Sequence[int],
    ) -> None:
        if slot == self._bin_edges[len(self._bin_backlogs)]:
            self._bin_backlogs.append(0)
            self._snapshots.append(
                [
                    (node, destination, backlog)
                    for node in sorted(busy)
                    for destination, backlog in zip(destinations, backlogs[node])
                    if backlog
                ]
            )
        self._bin_backlogs[-1] += sum(busy.values())
        if slot >= self._plan.warmup:
            for node, backlog in busy.items():
                self._node_backlogs[node] += backlog

    def gossiped(self, slot: int, size: int) -> None:
        if slot >= self._plan.warmup:
            self._gossip_bytes += size

    def generated(self, flow: int, count: int) -> None:
        self._generated[flow] += count

    def handed_over(self, slot: int, packet: Packet, sender: int, receiver: int) -> None:
        self._digest.update(
            _HAND_OFF.pack(slot, packet[SOURCE], packet[SEQUENCE], sender, receiver)
        )
        self._link_packets[sender, receiver] += 1
        if self._trace:
            self._paths.setdefault(packet[:2], [sender]).append(receiver)

    def left_network(
        self, slot: int, node: int, delivered: Sequence[Packet], dropped: Sequence[Packet]
    ) -> None:
        warmup = self._plan.warmup
        for packet in delivered:
            self._delivered[packet[FLOW]] += 1
            if (born := packet[BORN]) >= warmup:
                self._delays[packet[FLOW]][slot - born] += 1
                self._hops += packet[HOPS]
                batch = (born - warmup) * DELAY_BATCHES // (self._plan.slots - warmup)
                self._batch_delays[batch] += slot - born
                self._batch_packets[batch] += 1
        for packet in dropped:
            self._dropped[packet[FLOW]] += 1
        if self._trace:
            for packets, arrived in ((delivered, True), (dropped, False)):
                for packet in packets:
                    self._trace(packet, slot, arrived, self._paths.pop(packet[:2], [node]))

    def run_ends(self, backlogs: Sequence[Sequence[int]]) -> None:
        """Set what the nodes say they hold against what came in and went out."""
        self._queued = sum(map(sum, backlogs))
        unaccounted = sum(self._generated) - sum(self._delivered) - sum(self._dropped)
        if unaccounted != self._queued:
            raise RunError(
                f"the nodes hold {self._queued} packets, but {unaccounted} are neither delivered "
                "nor dropped. This is a fault in slotmesh."
            )

    def result(self, backend: str, seconds: float, transport: Transport) -> RunResult:
        plan = self._plan
        measured_slots = plan.slots - plan.warmup
        delays: Counter[int] = Counter()
        for flow_delays in self._delays:
            delays.update(flow_delays)
        packets = Packets(
            sum(self._generated), sum(self._delivered), self._queued, sum(self._dropped)
        )
        detail = self._detail(delays)
        verdict = judge(detail.backlog, packets.generated - packets.dropped, plan.slots)
        changes = *(event.slot for event in plan.events), *(flow.start for flow in plan.flows)
        unchanged = min((slot for slot in changes if slot > plan.warmup), default=plan.slots)
        return RunResult(
            policy=plan.policy.name,
            load=plan.load,
            seed=plan.seed,
            slots=plan.slots,
            warmup=plan.warmup,
            backend=backend,
            packets=packets,
            delay=Delay.of(delays),
            mean_backlog=sum(self._node_backlogs) / measured_slots,
            mean_hops=self._hops / delays.total() if delays else None,
            verdict=verdict,
            warming_up=verdict != "growing" and is_warming_up(detail, plan.warmup, unchanged),
            digest=self._digest.hexdigest(),
            slots_per_second=plan.slots / seconds,
            gossip=Gossip(
                plan.gossip, plan.period, self._gossip_bytes / len(plan.names) / measured_slots
            ),
            transport=transport,
            flows=tuple(map(self._flow_result, range(len(plan.flows)))),
            detail=detail,
        )

    def _flow_result(self, number: int) -> FlowResult:
        flow, names = self._plan.flows[number], self._plan.names
        generated, delivered = self._generated[number], self._delivered[number]
        dropped = self._dropped[number]
        return FlowResult(
            names[flow.source],
            names[flow.destination],
            Packets(generated, delivered, generated - delivered - dropped, dropped),
            Delay.of(self._delays[number]),
        )

    def _detail(self, delays: Mapping[int, int]) -> Detail:
        edges, measured_slots = self._bin_edges, self._plan.slots - self._plan.warmup
        return Detail(
            nodes=self._plan.names,
            bin_starts=tuple(edges[:-1]),
            backlog=tuple(
                total / (stop - start)
                for total, start, stop in zip(self._bin_backlogs, edges, edges[1:])
            ),
            snapshots=tuple(map(tuple, self._snapshots)),
            delay_histogram=tuple(sorted(delays.items())),
            delay_batches=tuple(zip(self._batch_delays, self._batch_packets)),
            node_backlog=tuple(total / measured_slots for total in self._node_backlogs),
            link_packets=tuple((*link, n) for link, n in sorted(self._link_packets.items())),
        )
