"""Writes a scenario out in full, so that it needs no other file and gives the same digests."""

from typing import Any

import tomli_w

from .scenario import Scenario


def resolved_toml(scenario: Scenario) -> str:
    document = scenario.document.model_dump(by_alias=True, exclude_none=True)
    document["network"] = _network(scenario)
    return tomli_w.dumps(document)


def _network(scenario: Scenario) -> dict[str, Any]:
    names = scenario.names
    network: dict[str, Any] = {"nodes": names, "one_way": [], "broadcast": {}}
    for sender, (links, table) in zip(names, scenario.model.broadcasts):
        if table is None:
            network["one_way"] += [[sender, names[receiver], p] for receiver, p in links]
        else:
            network["broadcast"][sender] = [
                {"heard_by": [names[node] for node in members], "p": p} for members, p in table
            ]
    network["constraint"] = scenario.document.network.constraint or (
        scenario.constraint and scenario.constraint.kind
    )
    return {key: value for key, value in network.items() if value}
