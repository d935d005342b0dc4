import pytest

from support.docker_engine import open_engine
from support.machines import open_lab
from support.sites import open_job, write_plugin


@pytest.fixture(scope="session")
def engine():
    """Costly, so its tests are in the xdist group "docker"."""
    with open_engine() as engine:
        yield engine


@pytest.fixture
def lab(tmp_path):
    with open_lab(tmp_path) as lab:
        yield lab


@pytest.fixture
def job(tmp_path):
    with open_job(tmp_path) as job:
        yield job


@pytest.fixture
def plugin(tmp_path):
    return write_plugin(tmp_path)
