import signal

import pytest
from hypothesis.internal.conjecture import providers

pytest.register_assert_rewrite("support")
# Run as a background job, pytest would pass "ignore" on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
# Hypothesis draws on the constants of whatever modules are loaded, so the examples of a seeded test
# would depend on the tests before it.
providers.is_local_module_file = lambda _: False


def pytest_addoption(parser):
    parser.addoption("--every-row", action="store_true", help="check every reference row")
    parser.addoption("--soak", metavar="FIRST:COUNT", help="the seeds of the fault campaign")


@pytest.fixture
def scenario_file(tmp_path):
    """Writes a scenario's text to a file, and gives its path."""

    def write(text, name="scenario.toml"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes seconds, and has its own tests."""
    monkeypatch.setattr("slotmesh.controller.report.page.write_report", lambda *_: [])
