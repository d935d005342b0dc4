"""Reads a scenario's `[mobility]`, and finds which of its settings have no effect."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import Any

from ..files.limits import MAX_COORDINATE, MAX_MOVING_NODES, MAX_SECONDS, MAX_WAYPOINTS
from ..importers.cells import as_imported
from ..model.movement import Mobility, RandomWaypoint, Track, Wanderer
from ..model.plan import Plan
from . import schema
from .inputs import Inputs
from .network import NetworkBuilder, build_propagation
from .slips import texts_in
from .validation import Place, PlacedError

Found = Iterator[tuple[Place, str]]

_SOURCES = ("file", "waypoint", "tracks")
_WITH_MOVEMENT = ("nodes", "positions", "disc", "path_loss", "bursts", "constraint")
_LONG_REST = 0.1
"""A share of the measured slots."""


def build_moving_network(
    section: schema.MobilitySection,
    network: schema.NetworkSection,
    raw: Mapping[str, Any],
    inputs: Inputs,
) -> NetworkBuilder:
    """The order of the nodes is that of `nodes`, then of those that move, then of `positions`."""
    for key, value in network:
        if value and key not in _WITH_MOVEMENT:
            cause = "with [mobility], links follow from disc or path_loss. An event can set one."
            raise PlacedError(("network", key), cause)
    if (propagation := build_propagation(network)) is None:
        cause = "[mobility] needs disc or path_loss here, as in disc = { range = 250 }."
        raise PlacedError(("network",), cause)
    builder = NetworkBuilder()
    tracks = _tracks(section, raw, inputs, builder)
    for name, point in network.positions.items():
        if name in tracks:
            cause = f"[mobility] already says where {name!r} is."
            raise PlacedError(("network", "positions", name), cause)
        tracks[name] = ((0.0, *point),)
    for row, name in enumerate(network.nodes):
        if name not in tracks:
            cause = f"node {name!r} has no position, in [mobility] or in [network.positions]."
            raise PlacedError(("network", "nodes", row), cause)
    if not 2 <= len(tracks) <= MAX_MOVING_NODES:
        cause = f"a moving network has from 2 to {MAX_MOVING_NODES:,} nodes, not {len(tracks):,}."
        raise PlacedError(("mobility",), cause)
    names = dict.fromkeys([*network.nodes, *tracks])
    in_order = tuple(inputs.interned("track", tracks[name]) for name in names)
    timing = section.slot_seconds, section.every, section.notice, section.repeat
    builder.move(names, Mobility(in_order, propagation, *timing), ("mobility",))
    return builder


def _tracks(
    section: schema.MobilitySection, raw: Mapping[str, Any], inputs: Inputs, builder: NetworkBuilder
) -> dict[str, Track | Wanderer]:
    if sum(bool(getattr(section, key)) for key in _SOURCES) != 1:
        raise PlacedError(("mobility",), f"it needs exactly one of {', '.join(_SOURCES)}.")
    if section.waypoint:
        model = _random_waypoint(section, section.waypoint)
        return {str(node): Wanderer(model, node) for node in range(section.waypoint.nodes)}
    if section.file:
        from ..importers.movement.formats import read_movement  # most scenarios need no importer

        path = inputs.path(section.file)
        movement = inputs.once(("movement", path), lambda: read_movement(path, inputs.read))
        builder.notes += tuple(movement.notes)
        # Where a name has several spellings, such as `1.0` and `1`, the scenario's own is kept.
        written = dict.fromkeys(texts_in(raw))
        spelled = {as_imported(text, movement.tracks): text for text in written}
        return {
            name if name in written else spelled.get(name, name): track
            for name, track in movement.tracks.items()
        }
    if sum(map(len, section.tracks.values())) > MAX_WAYPOINTS:
        cause = f"a movement may have at most {MAX_WAYPOINTS:,} waypoints."
        raise PlacedError(("mobility", "tracks"), cause)
    return {name: _track(own, ("mobility", "tracks", name)) for name, own in section.tracks.items()}


def _random_waypoint(section: schema.MobilitySection, spec: schema.Waypoint) -> RandomWaypoint:
    place = "mobility", "waypoint"
    if section.repeat:
        raise PlacedError(("mobility", "repeat"), "a random walk has no end, and cannot repeat.")
    model = RandomWaypoint(
        spec.width, spec.height, spec.speed[0], spec.speed[-1], spec.pause, spec.seed
    )
    if not 0 < model.slowest <= model.fastest:
        cause = "write the least speed and then the greatest, as in [1, 19]."
        if not model.slowest:
            cause = "the least must be above 0, or nodes slow down for ever, with no steady state."
        raise PlacedError((*place, "speed"), cause)
    if (seconds := model.mean_travel + model.pause) < section.slot_seconds:
        cause = f"a node would turn every {seconds:.2g} s, which is less than a slot."
        raise PlacedError(place, f"{cause} Lower speed or slot_seconds, or widen the area.")
    return model


def _track(rows: Sequence[Sequence[float]], place: Place) -> Track:
    latest = 0.0
    for number, row in enumerate(rows):
        if len(row) not in (3, 4) or len(row) != len(rows[0]):
            cause = "a waypoint is [seconds, x, y]. A height may follow, in all of a track or none."
        elif not 0 <= row[0] <= MAX_SECONDS:
            cause = f"a time is from 0 to {MAX_SECONDS:g} s, not {row[0]:g}."
        elif row[0] < latest:
            cause = f"time runs backwards, from {latest} to {row[0]}."
        elif max(map(abs, row[1:])) > MAX_COORDINATE:
            cause = f"a coordinate is a number within {MAX_COORDINATE:,} of 0."
        else:
            latest = row[0]
            continue
        raise PlacedError((*place, number), cause)
    return tuple(map(tuple, rows))


def idle_tracks(mobility: Mobility) -> Found:
    if not mobility.moving_times:
        yield ("mobility",), "no node ever moves."
    elif mobility.repeat and any(
        after[0] > mobility.repeat and before[1:] != after[1:]
        for track in mobility.tracks
        if not isinstance(track, Wanderer)
        for before, after in pairwise(track)
    ):
        yield ("mobility", "repeat"), "the tracks start again before they have ended."


def movement_times(plan: Plan, *, has_end: bool) -> Found:
    """Where the run and the movement do not cover each other."""
    if not plan.mobility or not plan.mobility.moving_times:
        return
    mobility, (start, stop) = plan.mobility, plan.mobility.moving_times
    first, last = mobility.slot_of(start), inf if stop == inf else mobility.slot_of(stop)
    if first >= plan.slots:
        lasts = plan.slots * mobility.slot_seconds
        cause = f"no node moves before {start:,.6g} s, and the run ends at {lasts:,.6g} s."
        yield ("mobility",), f"{cause} Raise --slots or slot_seconds."
    elif mobility.every >= plan.slots:
        yield ("mobility", "every"), "the run ends before the links are first updated."
    elif last <= plan.warmup and has_end:
        cause = f"the last node stops at slot {last:,}, within the warm-up, so no movement is"
        yield ("mobility",), f"{cause} measured. The load is that of the network at slot 0."
    elif has_end and (rest := (plan.slots - last) / (plan.slots - plan.warmup)) > _LONG_REST:
        cause = f"the last node stops at slot {last:,}, so in {rest:.0%} of the measured slots"
        yield ("mobility",), f"{cause} nothing moves. Lower --slots, or set repeat."
    if plan.gossip.links == "told" and first < plan.slots <= first + mobility.notice:
        yield ("mobility", "notice"), "the run ends before the nodes hear of any movement."
