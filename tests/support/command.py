"""Runs the real command, and finds the processes that it starts."""

import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

SLOTMESH = str(Path(sys.executable).with_name("slotmesh"))


def slotmesh(*arguments, **keywords):
    keywords = {"capture_output": True, "text": True, "timeout": 500} | keywords
    return subprocess.run([SLOTMESH, *map(str, arguments)], **keywords)


def slotmesh_json(*arguments, **keywords):
    done = slotmesh(*arguments, "--json", **keywords)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def wait_until(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.05)
    return value


class Started(subprocess.Popen):
    """A command whose descendants carry a mark, so they can be found after it has gone."""

    def __init__(self, command, env=None, **keywords):
        self.mark = uuid.uuid4().hex
        super().__init__(
            list(map(str, command)),
            env=(env or os.environ) | {"SLOTMESH_TEST_MARK": self.mark},
            start_new_session=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | keywords,
        )

    def family(self):
        """Its living processes, itself included, oldest first."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("SLOTMESH_TEST_MARK") == self.mark:
                    found.append((process.create_time(), process.pid, process))
        return [process for *_, process in sorted(found)]


@contextmanager
def started(*arguments, program=(SLOTMESH,), **keywords):
    with Started([*program, *arguments], **keywords) as command:
        try:
            yield command
        finally:
            for process in command.family():
                with suppress(psutil.Error):
                    process.kill()
