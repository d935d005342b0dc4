import asyncio

import pytest
import trio

import slotmesh
from support.command import slotmesh_json


@pytest.mark.parametrize(
    "loop", [lambda main: asyncio.run(main()), trio.run], ids=["asyncio", "trio"]
)
def test_the_functions_work_inside_a_running_event_loop(loop):
    async def main():
        return (
            slotmesh.run("line", slots=200),
            slotmesh.compare("line", policy="orcd", slots=200, seeds=2),
            slotmesh.capacity("line"),
        )

    result, comparison, capacity = loop(main)
    assert result.backend == "udp"
    assert result.digest == comparison.runs[0].digest != comparison.runs[1].digest
    assert capacity.scale == 2


def test_a_result_has_the_fields_of_the_commands_json():
    result = slotmesh.run("diamond", policy="exor", load=0.5, slots=500, backend="memory")
    printed = slotmesh_json("run", "diamond", "--policy", "exor", "--load", 0.5, "--slots", 500)
    varying = {key: printed[key] for key in ("backend", "slots_per_second", "transport")}
    assert result.to_json() | varying == printed
    assert result.delay.mean == printed["delay"]["mean"]
    assert result.flows[0].from_ == printed["flows"][0]["from"] == "2"


def test_bad_keywords_raise_our_own_error():
    with pytest.raises(slotmesh.InputError, match="--slots: must be at least 1"):
        slotmesh.run("line", slots=0)
