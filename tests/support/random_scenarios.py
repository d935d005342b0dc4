"""A scenario and its options from a seed, using every feature now and then."""

import random
from pathlib import Path

from slotmesh.controller.scenario.loading import build_scenario
from slotmesh.controller.scenario.written import Written, always

EVERY_HOOK = f"{Path(__file__).with_name('every_hook.py')}:EveryHook"
POLICIES = [
    *("shortest-path", "exor", "exor:metric=etx", "backpressure", "e-divbar", "orcd", "d-orcd"),
    *("f-policy", "pc-f-policy:k=3", "guard:slack=1", "guard:inner=shortest-path,slack=2"),
    *("mc-orcd", "bcp:v=0.5", "q-routing", "e-divbar:scale=3", "guard:inner=q-routing,slack=2"),
    *(EVERY_HOOK, EVERY_HOOK, f"guard:inner=[{EVERY_HOOK}],slack=3"),
]


def random_plan(seed, slots):
    return random_scenario(seed, slots).plan()


def random_scenario(seed, slots):
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(rng.choice([2, 3, 4, 5, 6, 8, 12]))]
    document = {
        "seed": seed,
        "slots": slots,
        "policy": rng.choice(POLICIES),
        "discipline": rng.choice(["fifo", "fifo", "lifo"]),
        "gossip": {
            "mode": rng.choice(["reliable", "lossy", "exact"]),
            "period": rng.choice([1, 1, 2, 5]),
        },
        "network": _network(rng, names),
        "flows": [_flow(rng, names) for _ in range(rng.randint(1, 5))],
        "events": _events(rng, names, slots),
    }
    if rng.random() < 0.3:
        document["buffer"] = rng.randint(1, 5)
        document["drop"] = rng.choice(["tail", "longest"])
    if rng.random() < 0.25:
        document["gossip"] |= {"mode": "lossy", "links": "learned", "window": rng.choice([4, 128])}
    if "constraint" not in document["network"] and rng.random() < 0.45:
        document["medium"] = random_medium(rng, names, "broadcast" not in document["network"])
    document["admit"] = rng.choice(["ordered", "random"])
    for flow in document["flows"]:
        if flow.get("shape") == "periodic":
            flow["phase"] = rng.choice(["random", 0, 3, 0.5])
    if rng.random() < 0.3:
        _set_moving(rng, document, names)
    return build_scenario(Written(document, f"seed {seed}", consents=always))


def _set_moving(rng, document, names):
    """The last node stands still, and the others cross the area a few times in a short run."""
    network = {k: v for k, v in document["network"].items() if k in ("bursts", "constraint")}
    network["positions"] = {names[-1]: [50, 50]}
    network |= rng.choice(
        [{"disc": {"range": 55, "p": rng.choice([1, 0.7])}}, {"path_loss": {"weakest": 0.2}}]
    )
    times = range(0, document["slots"], 9)
    tracks = {n: [[t, rng.uniform(0, 100), rng.uniform(0, 100)] for t in times] for n in names[:-1]}
    timing = {"slot_seconds": 1, "every": rng.choice([1, 3, 10]), "notice": rng.choice([0, 0, 4])}
    document |= {"network": network, "mobility": {"tracks": tracks, **timing}}
    if rng.random() < 0.3:
        pair = rng.sample(names, 2)
        pinned = {"slot": 6, rng.choice(["link", "one_way"]): [*pair, rng.choice([0, 0.5])]}
        document["events"] += [pinned, {"slot": 20, "release": pair}]
    if document["gossip"].get("links") != "learned" and rng.random() < 0.3:
        document["policy"] = rng.choice(["geographic", "guard:inner=geographic,slack=2"])


def random_medium(rng, names, allows_capture=True):
    medium = {
        "access": rng.choice(["free", "tdma", "aloha", "csma", "greedy"]),
        "p": rng.choice([1, 1, 0.6]),
        "interference": rng.choice(["collision", "none", *["capture"] * allows_capture]),
        "acks": rng.choice(["perfect", "lossy"]),
        "reach": rng.randint(1, 3),
        "sense": rng.choice([0.1, 0.5]),
        "capture_db": rng.choice([0, 6]),
    }
    listed = [names[::2], [], names[1::2], rng.sample(names, 2)]
    return medium | rng.choice([{}, {"frame": "coloured"}, {"frame": listed}])


def _network(rng, names):
    # A random tree, in both directions, gives every flow a path.
    pairs = {(rng.choice(names[:place]), names[place]) for place in range(1, len(names))}
    extra = {tuple(rng.sample(names, 2)) for _ in names}
    extra = {pair for pair in extra if pair not in pairs and pair[::-1] not in pairs}
    network = {
        "links": [[*pair, rng.choice([1.0, rng.uniform(0.3, 1)])] for pair in sorted(pairs)],
        "one_way": [[*pair, rng.uniform(0.05, 1)] for pair in sorted(extra)],
    }
    if rng.random() < 0.3:
        some = rng.sample(names[1:], rng.randint(1, len(names) - 1))
        outcomes = [{"heard_by": names[1:], "p": 0.4}, {"heard_by": some, "p": 0.3}]
        network["broadcast"] = {names[0]: outcomes}
    elif rng.random() < 0.2:
        network["bursts"] = {"good": 20, "bad": 2, "depth": 0.5}
    if len(names) < 6 and rng.random() < 0.4:
        network["constraint"] = rng.choice(["crossbar", "node-exclusive"])
    return network


def _flow(rng, names):
    source, destination = rng.sample(names, 2)
    flow = {"from": source, "to": destination, "rate": rng.uniform(0.2, 1.3)}
    if rng.random() < 0.3:
        flow["shape"] = rng.choice(["poisson", "periodic"])
    return flow


def _events(rng, names, slots):
    if rng.random() < 0.6:
        return []
    start, end = sorted(rng.sample(range(1, slots), 2))
    node, notice = rng.choice(names), rng.choice([0, 3])
    cut, mend = rng.choice(
        [({"down": node}, {"up": node}), ({"partition": node}, {"repair": True})]
    )
    return [cut | {"slot": start, "notice": notice}, mend | {"slot": end, "notice": notice}]
