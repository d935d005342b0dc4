import resource

import pytest

from support.command import slotmesh

FLOOD = """
    network.links = [["a", "b", 0.5]]
    flows = [{ from = "a", to = "b", rate = 1000 }]
"""


def cap_memory_and_time():
    resource.setrlimit(resource.RLIMIT_DATA, (1500 * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.slow
def test_an_overloaded_run_stops_at_the_limit_of_queued_packets(scenario_file):
    done = slotmesh("run", scenario_file(FLOOD), "--slots", 10**8, preexec_fn=cap_memory_and_time)
    assert done.returncode == 1
    assert "limit of 5,000,000 queued packets" in done.stderr
