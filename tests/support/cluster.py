"""A real Dask scheduler, with its workers as processes on loopback."""

import json
import os
import subprocess
import sys

from support.command import started, wait_until
from support.prerequisites import require_programs


class Cluster:
    def __init__(self, folder, stack, settings=()):
        self._folder, self._stack = folder, stack
        self.env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)} | dict(settings)
        self._log = stack.enter_context((folder / "dask.log").open("w"))
        file = folder / "scheduler.json"
        flags = "--port=0", "--no-dashboard", f"--scheduler-file={file}"
        self.scheduler = self._start("scheduler", *flags)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads=1", "--no-nanny", "--no-dashboard")

    def _start(self, *arguments):
        arguments += "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"
        program = sys.executable, "-m", "dask"
        options = {"env": self.env, "stdout": self._log, "stderr": self._log}
        return self._stack.enter_context(started(*arguments, program=program, **options))


def tls_settings(path):
    """Dask's settings for one certificate, made at `path`, that all its parts show and trust."""
    require_programs("openssl")
    key = path.with_suffix(".key")
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=dask -days 1"
    subprocess.run(
        [*request.split(), "-keyout", key, "-out", path], check=True, capture_output=True
    )
    settings = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": path}
    for role in "SCHEDULER", "WORKER", "CLIENT":
        settings |= {f"TLS__{role}__CERT": path, f"TLS__{role}__KEY": key}
    return {f"DASK_DISTRIBUTED__COMM__{name}": str(value) for name, value in settings.items()}
