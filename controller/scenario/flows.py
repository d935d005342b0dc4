"""Turns a scenario's `[[flows]]` into one flow for each source and destination."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from ...nodes.errors import unknown
from ...nodes.topology.links import LinkModel
from ...nodes.topology.routes import routes_to
from ..files.limits import MAX_FLOWS, MAX_PEAK, MAX_QUEUES, MAX_RATE, MAX_RECORDED
from ..model.plan import Flow, TrafficTrace
from . import schema
from .inputs import Inputs
from .validation import Numbering, Place, PlacedError


def build_flows(
    document: schema.Document,
    names: Sequence[str],
    model: LinkModel,
    inputs: Inputs,
    notes: list[str],
) -> tuple[tuple[Flow, ...], tuple[int, ...], schema.Document]:
    """The flows, the entry of each, and the document with each trace's packets for its file.

    What was assumed in reading a trace is added to `notes`.
    """
    numbering = Numbering(names)
    fixed = None if document.mobility else model  # in a moving network, a path may yet come
    entries = []
    placed: list[tuple[Place, Flow]] = []
    recorded = 0
    for row, entry in enumerate(document.flows):
        place: Place = ("flows", row)
        _check_keys(entry, place)
        if entry.trace is not None:
            path = inputs.path(entry.trace)
            read = partial(_read_trace, inputs, path, numbering, recorded, (*place, "trace"))
            packets, assumed = inputs.once(("trace", path, tuple(names)), read)
            notes += assumed
            entry = entry.model_copy(update={"trace": None, "packets": packets})
        if entry.packets is None:
            placed += [(place, flow) for flow in _drawn(entry, numbering, fixed, place)]
        else:
            # `inputs` keeps the packets too, so no other list can get their id.
            key = "recorded", id(entry.packets), tuple(names), recorded, entry.start, entry.stop
            flows = inputs.once(key, partial(_recorded, entry, numbering, recorded, place, inputs))
            placed += [(place, flow) for flow in flows]
            recorded += len(entry.packets)
        if len(placed) > MAX_FLOWS:
            raise PlacedError(place, f"a scenario may have at most {MAX_FLOWS:,} flows.")
        entries.append(entry)
    _check_flows(placed, names, fixed)
    rows = tuple(int(place[1]) for place, _ in placed)
    return tuple(flow for _, flow in placed), rows, document.model_copy(update={"flows": entries})


def past_limit(flow: Flow) -> str | None:
    if flow.rate > MAX_RATE:
        return f"a rate of {flow.rate:,.6g} is past the limit of {MAX_RATE:,}."
    if flow.peak > MAX_PEAK:
        return f"a burst of {flow.peak:,.0f} packets a slot is past the limit of {MAX_PEAK:,}."
    return None


def _check_keys(entry: schema.FlowSection, place: Place) -> None:
    given = [key.rstrip("_") for key, value in entry if value is not None]
    needed, allowed = ["from", "to", "rate"], ["start", "stop"]
    if entry.trace is not None or entry.packets is not None:
        needed = ["packets" if entry.trace is None else "trace"]
        why = "does not go with a trace, whose rows say all"
    else:
        needed += ["on", "off"] if entry.shape == "on-off" else []
        allowed += ["shape", "phase"] if entry.shape == "periodic" else ["shape"]
        why = None
    for key in needed:
        if key not in given:
            raise PlacedError(place, f"the key {key!r} is missing.")
    for key in given:
        if key not in needed + allowed:
            shape = "periodic" if key == "phase" else "on-off"
            why = why or f'goes only with shape = "{shape}"'
            raise PlacedError(place, f"the key {key!r} {why}.", key=key)
    if entry.stop is not None and entry.stop <= (entry.start or 0):
        raise PlacedError((*place, "stop"), f"must be after the start, not {entry.stop:,}.")


def _drawn(
    entry: schema.FlowSection, numbering: Numbering, model: LinkModel | None, place: Place
) -> Iterator[Flow]:
    assert entry.to is not None
    assert entry.rate is not None
    destination = numbering.of(entry.to, (*place, "to"))
    if entry.from_ == ["*"] and "*" not in numbering.numbers:
        nodes = routes_to(model, destination).connected if model else range(len(numbering.names))
        sources = sorted({*nodes} - {destination})
        if not sources:
            raise PlacedError(place, f"no node has a path to {entry.to!r}.")
    else:
        sources = [numbering.of(name, (*place, "from")) for name in entry.from_ or ()]
    shape, start = entry.shape or "bernoulli", entry.start or 0
    on, off = entry.on or 1, entry.off or 1
    for source in sources:
        yield Flow(source, destination, entry.rate, shape, start, entry.stop, on, off, entry.phase)


def _read_trace(
    inputs: Inputs, path: Path, numbering: Numbering, earlier: int, place: Place
) -> tuple[list[tuple[int, str, str]], list[str]]:
    """The packets, and notes on what was assumed."""
    from ..importers.traffic_trace import read_traffic_trace  # most scenarios need no importer

    names, numbers = numbering.names, numbering.numbers
    packets: list[tuple[int, str, str]] = []
    notes: list[str] = []
    for line, slot, source, destination in read_traffic_trace(
        path, names, notes.append, inputs.read
    ):
        for name in (source, destination):
            if name not in numbers:
                raise PlacedError(place, f"{path}, line {line}: {unknown('node', name, names)}")
        if source == destination:
            cause = f"{source!r} is both source and destination."
            raise PlacedError(place, f"{path}, line {line}: {cause}")
        # The network's own strings, so that a long trace holds no copies of them.
        packets.append((slot, names[numbers[source]], names[numbers[destination]]))
        _check_length(earlier + len(packets), place)
    return inputs.once(("packets", *packets), lambda: packets), notes


def _check_length(packets: int, place: Place) -> None:
    if packets > MAX_RECORDED:
        raise PlacedError(place, f"traces may hold at most {MAX_RECORDED:,} packets in all.")


def _recorded(
    entry: schema.FlowSection, numbering: Numbering, earlier: int, place: Place, inputs: Inputs
) -> list[Flow]:
    """A flow for each pair, in order of first appearance, at its mean rate over the whole trace."""
    packets = entry.packets or []
    _check_length(earlier + len(packets), place)
    start = entry.start or 0
    stop = entry.stop or max((slot for slot, _, _ in packets), default=0) + 1
    by_ends = defaultdict(list)
    for row, (slot, source, destination) in enumerate(packets):
        here = (*place, "packets", row)
        ends = numbering.of(source, here), numbering.of(destination, here)
        if start <= slot < stop:
            by_ends[ends].append((slot, earlier + row))
    if not by_ends:
        raise PlacedError(place, "the trace has no packet between its start and its stop.")
    flows = []
    for ends, own in by_ends.items():
        trace = inputs.interned("traffic", TrafficTrace(tuple(sorted(own))))
        flows.append(Flow(*ends, len(own) / (stop - start), trace, start, stop))
    return flows


def _check_flows(
    placed: Sequence[tuple[Place, Flow]], names: Sequence[str], model: LinkModel | None
) -> None:
    if len({flow.destination for _, flow in placed}) * len(names) > MAX_QUEUES:
        raise PlacedError(("flows",), f"nodes times destinations may be at most {MAX_QUEUES:,}.")
    for place, flow in placed:
        source, destination = names[flow.source], names[flow.destination]
        if source == destination:
            raise PlacedError(place, f"{source!r} is both source and destination.")
        if model and flow.source not in routes_to(model, flow.destination).connected:
            raise PlacedError(place, f"there is no path from {source!r} to {destination!r}.")
        if cause := past_limit(flow):
            raise PlacedError(place, cause)
    if placed and not any(flow.rate for _, flow in placed):
        raise PlacedError(("flows",), "at least one rate must be above 0.")
