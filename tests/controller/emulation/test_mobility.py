"""A moving network in the channel: its links, its draws, and what the nodes are told."""

import tomllib
from dataclasses import replace
from math import dist

import networkx as nx
import pytest

from slotmesh.controller.backends import memory
from slotmesh.controller.emulation import channel
from slotmesh.controller.emulation.links import LinksOverTime
from slotmesh.controller.emulation.reception import Air, IncomingLinks, links_into
from slotmesh.controller.model.medium import usable
from slotmesh.controller.model.movement import positions_at
from slotmesh.controller.scenario.loading import build_scenario
from slotmesh.controller.scenario.written import Written
from slotmesh.nodes.policies.catalog import POLICIES
from slotmesh.nodes.policies.distance import Geographic
from slotmesh.nodes.streams import Purpose
from slotmesh.nodes.topology.links import LinkModel

WALK = """
    flows = [{ from = [0, 1, 2], to = 7, rate = 0.2 }, { from = 7, to = 3, rate = 0.1 }]
    network.disc = { range = 40, p = 0.8 }
    mobility.waypoint = { nodes = 8, width = 100, height = 100, speed = [1, 3] }
    mobility.slot_seconds = 1
    mobility.every = 4
"""
EVENTS = """
    events = [
        { slot = 8, link = [0, 1, 0.3] }, { slot = 9, link = [2, 3, 0] }, { slot = 20, down = 4 },
        { slot = 41, up = 4 }, { slot = 50, partition = [5, 6] }, { slot = 60, repair = true },
        { slot = 70, release = [1, 0] }, { slot = 80, one_way = [6, 7, 0.5] },
    ]
"""


def scenario(text):
    return build_scenario(Written(tomllib.loads(text), "test"))


def links_over(plan):
    return LinksOverTime(plan.model, plan.events, plan.names, plan.lossy_acks, plan.mobility)


def as_dict(model):
    return {(a, b): p for a, own in enumerate(model.broadcasts) for b, p in own.links}


def by_definition(mobility, slot):
    """The links of WALK under EVENTS."""
    places = positions_at(mobility, slot // 4 * 4)
    pairs = [(a, b) for a in range(8) for b in range(8) if a != b]
    links = {(a, b): 0.8 for a, b in pairs if dist(places[a], places[b]) <= 40}
    links |= {(0, 1): 0.3, (1, 0): 0.3} if 8 <= slot < 70 else {}
    links |= {(2, 3): 0, (3, 2): 0} if slot >= 9 else {}
    links |= {(6, 7): 0.5} if slot >= 80 else {}
    return {
        (a, b): p
        for (a, b), p in links.items()
        if p and not (20 <= slot < 41 and 4 in (a, b))
        if not (50 <= slot < 60 and (a in (5, 6)) != (b in (5, 6)))
    }


@pytest.mark.parametrize("acks", ["perfect", "lossy"])
def test_an_event_overrides_movement_until_it_is_undone(acks):
    loaded = scenario(f'{WALK}{EVENTS}medium.acks = "{acks}"')
    plan = replace(loaded, flows=()).plan()
    links, true, told = links_over(plan), plan.model, plan.told_model
    for slot in range(1, 120):
        told = told.changed(links.slot_ends(slot - 1), links.told_are_two_way)
        true = links.last_change.model if links.last_change else true
        assert as_dict(true) == by_definition(plan.mobility, slot)
        assert as_dict(true) == as_dict(loaded.network_at(slot)[0])
        assert as_dict(told) == as_dict(usable(true, plan.medium))
        for model in true, told:
            assert model.senders == LinkModel(model.broadcasts).senders


@pytest.mark.parametrize("notice", [0, 7])
def test_nodes_hear_of_links_and_positions_after_the_notice(monkeypatch, notice):
    seen = {}

    class Watching(Geographic):
        def tick(self, views):
            if views and views[0].node == 0:
                view = views[0]
                seen[view.slot] = [*view.positions], [*map(view.links, range(8))]

    monkeypatch.setitem(POLICIES, "watching", Watching)
    loaded = scenario(f"{WALK}mobility.notice = {notice}")
    memory.play(loaded.plan("watching", slots=60))
    assert len(seen) > 50
    for slot, (positions, links) in seen.items():
        model, places = loaded.network_at(max(slot - notice, 0) // 4 * 4)
        assert (positions, links) == ([*places.values()], [b.links for b in model.broadcasts])


def test_nodes_that_learn_their_links_are_told_no_positions(monkeypatch):
    seen = set()

    class Watching(POLICIES["exor"]):
        def tick(self, views):
            seen.update(view.positions for view in views)

    monkeypatch.setitem(POLICIES, "watching", Watching)
    result = memory.play(scenario(WALK).plan("watching", slots=300, links="learned"))
    assert seen == {None}
    assert result.packets.delivered > 20


def test_movement_is_not_taken_for_an_event_that_nodes_noticed():
    text = WALK + "events = [{ slot = 40, down = 4 }, { slot = 80, down = 4 }]"
    result = memory.play(scenario(text).plan("exor", slots=200, links="learned"))
    assert [event.slot for event in result.learning.events] == [40]


PASSING = """
    network.positions = { a = [0, 0], b = [5, 0] }
    network.disc = { range = 10, p = 0.5 }
    mobility = { slot_seconds = 1, every = 1, repeat = 90, tracks.c = %s }
"""


@pytest.mark.parametrize("bursts", ["", "network.bursts = { good = 9, bad = 5 }"])
def test_a_pairs_draws_do_not_depend_on_other_links_or_on_its_own_past(bursts):
    def heard(track):
        plan = scenario(PASSING % track + bursts).plan()
        links, air = links_over(plan), Air(plan)
        beacons = IncomingLinks(plan, Purpose.BEACONS, links_into)
        for slot in range(2000):
            yield air.hearers(slot, [1])[1], beacons.at(1, slot)
            links.slot_ends(slot)
            for part in (air, beacons) if links.last_change else ():
                part.follow(links.last_change)

    c, b = 0, 2
    staying, passing = [*heard([[0, 0, 5]])], [*heard([[30, 0, 5], [30, 0, 99]])]
    for kind in (0, 1):
        always, sometimes = ([own[kind] for own in run] for run in (staying, passing))
        assert [b in own for own in always] == [b in own for own in sometimes]
        assert [c in own and slot % 90 < 30 for slot, own in enumerate(always)] == [
            c in own for own in sometimes
        ]
        assert sum(b in own for own in always) == pytest.approx(1000, abs=130)
    assert [data for data, _ in staying] != [beacon for _, beacon in staying]


@pytest.mark.parametrize("bursts", ["", "network.bursts = { good = 9, bad = 5, depth = 0.5 }"])
def test_capture_sees_the_draws_that_decided_who_heard(bursts):
    air = Air(scenario(PASSING % [[0, 0, 5]] + bursts).plan())
    for slot in range(600):
        heard = air.hearers(slot, [1])[1]
        assert heard == tuple(end for end, draw, p in air.draws(slot, 1) if draw < p)


def test_idle_nodes_that_skip_beacons_know_what_they_would_have_known(monkeypatch):
    class ByAllBacklogs(POLICIES["backpressure"]):
        def keys(self, view, nodes):
            seen.append([*view.backlog])
            return super().keys(view, nodes)

    monkeypatch.setitem(POLICIES, "watching", ByAllBacklogs)
    plan, seen = scenario(WALK).plan("watching", slots=300), []
    memory.play(plan)
    skipping, seen, carrier = seen, [], channel.beacon_carrier
    monkeypatch.setattr(
        channel, "beacon_carrier", lambda *given, **_: carrier(*given, links_are_fixed=False)
    )
    memory.play(plan)
    assert skipping == seen != []


@pytest.mark.parametrize("events", ["", EVENTS], ids=["two-way", "with events"])
def test_the_share_of_flows_with_a_path_is_that_of_the_true_links(events):
    loaded = scenario(WALK + events)
    result, shares = memory.play(loaded.plan("exor", slots=400)), []
    for slot in range(400):
        graph = nx.empty_graph(8, nx.DiGraph)
        graph.add_edges_from(as_dict(loaded.network_at(slot)[0]))
        shares.append(sum(nx.has_path(graph, f.source, f.destination) for f in loaded.flows) / 4)
    assert result.detail.path_share == tuple((a + b) / 2 for a, b in zip(shares[::2], shares[1::2]))
    assert 0.1 < result.path_share == pytest.approx(sum(shares[40:]) / 360) != 1
