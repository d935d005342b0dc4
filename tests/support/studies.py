"""Small scenarios and options for the tests of studies."""

import slotmesh

QUICK = {"backend": "memory", "jobs": 1, "slots": 120}
ONE = {"policy": "orcd", "seeds": 1, **QUICK}
LINK = """
network.line = {{ nodes = {nodes}, p = {p} }}
flows = [{{ from = "0", to = "1", rate = 0.2 }}]
"""
MESH = {
    "network": {"grid": {"rows": 2, "columns": 3, "straight": 0.7}},
    "flows": [{"from": 0, "to": 5, "rate": 0.3}, {"from": 2, "to": 3, "rate": 0.2}],
}
MOVING = {
    "network": {"disc": {"range": 70}},
    "mobility": {
        "waypoint": {"nodes": 5, "width": 100, "height": 100, "speed": [1, 2]},
        "slot_seconds": 1,
    },
    "flows": [{"from": 0, "to": 1, "rate": 0.2}],
}


def link(p=0.5, nodes=2):
    return LINK.format(nodes=nodes, p=p)


def scattered(radius=0.6, **more):
    return {
        "network": {"geometric": {"nodes": 6, "radius": radius, "p": 0.9, "edge": 0.3, **more}},
        "flows": [{"from": 0, "to": 1, "rate": 0.1}],
    }


def digest(scenario, **options):
    return slotmesh.run(scenario, **{"backend": "memory", "slots": 120} | options).digest
