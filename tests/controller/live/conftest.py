import pytest

from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.scenario.written import always
from support.live import open_machine


@pytest.fixture
def machine(tmp_path):
    with open_machine(tmp_path) as machine:
        yield machine


@pytest.fixture
def scenario(scenario_file):
    return lambda text: load_scenario(scenario_file(text, "net.toml"), always, needs_flows=False)
