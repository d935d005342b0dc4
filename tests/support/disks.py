"""A real disk that is small enough to fill."""

import shlex
import subprocess

from support.prerequisites import require, require_programs


def on_a_small_disk(folder, mount_options, script):
    """Runs a shell script with a file system of its own at `folder`."""
    require_programs("unshare", "mount")
    private = ["unshare", "--map-root-user", "--mount"]
    require(subprocess.run([*private, "true"]).returncode == 0, "a mount namespace")
    mount = f"mount -t tmpfs -o {mount_options} tmpfs {shlex.quote(str(folder))}"
    command = [*private, "sh", "-c", f"{mount} && {{ {script}; }}"]
    return subprocess.run(command, capture_output=True, text=True, timeout=500)
