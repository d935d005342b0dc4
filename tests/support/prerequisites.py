"""What a test needs from the machine. Its absence skips the test, except in CI."""

import os
import shutil
from pathlib import Path

import pytest


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {what}")


def require_programs(*programs):
    for program in programs:
        require(shutil.which(program), program)


def measured(name):
    """A public measurement. These are other people's, and not part of the project."""
    folder = os.environ.get("SLOTMESH_DATA")
    require(folder and Path(folder, name).is_file(), f"{name} in the folder SLOTMESH_DATA")
    return Path(folder, name).resolve()
