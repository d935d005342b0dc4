"""How the controller starts Python processes of its own."""

import os
import sys
from pathlib import Path


def child_command(module: str, *arguments: str) -> list[str]:
    # -P keeps the working folder off the import path, where a user's file could shadow a library.
    return [sys.executable, "-P", "-m", module, *arguments]


def child_environment() -> dict[str, str]:
    # numpy's idle threads would cost every child memory, and make forking unsafe.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    # A notebook may have found slotmesh through sys.path, which a child does not inherit.
    home = str(Path(__file__).parents[2])
    if home in sys.path and not home.startswith(sys.prefix):
        paths = [home, os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment
