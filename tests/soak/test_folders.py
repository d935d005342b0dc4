"""A folder keeps the user's files and never lies, wherever a command is stopped."""

import json
import shlex
import sys
from pathlib import Path

import pytest

from support.disks import on_a_small_disk

CAMPAIGN = Path(__file__).parents[1] / "support/folder_campaign.py"
ONE_IN = 15


def pytest_generate_tests(metafunc):
    first, count = map(int, (metafunc.config.getoption("--soak") or "0:45").split(":"))
    seeds = range(first, first + max(count // ONE_IN, 1))
    metafunc.parametrize("seed", seeds, ids="seed {}".format)


@pytest.mark.slow
def test_commands_that_are_killed_or_run_out_of_disk_leave_a_true_folder(seed, tmp_path):
    script = shlex.join([sys.executable, "-P", str(CAMPAIGN), str(seed), str(tmp_path)])
    done = on_a_small_disk(tmp_path, "size=8m", script)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout).keys() & {"-9", "1"}, "no command met a fault"
