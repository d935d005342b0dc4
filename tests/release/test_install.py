"""Clean installs outside the checkout: each supported Python, and the oldest libraries."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from release import digests
from support.namespaces import CHECKOUT
from support.prerequisites import require, require_programs

pytestmark = pytest.mark.slow


def call(*command, folder):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def find_python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    found = [*pyenv.glob(f"{version}.*/bin/python"), shutil.which(f"python{version}")]
    require(found[0], f"Python {version}")
    return found[0]


@pytest.fixture
def repository(tmp_path):
    """The working tree as a repository of its own, so that a build leaves nothing in ours."""
    require_programs("git")
    copy = tmp_path / "repository"
    for name in call("git", "ls-files", "-co", "--exclude-standard", folder=CHECKOUT).splitlines():
        if os.path.lexists(CHECKOUT / name):
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, copy / name, follow_symlinks=False)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "-m", "A copy"]):
        call(*git, *step, folder=copy)
    return copy


def as_wheel(repository):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", "dist", ".", folder=repository)
    return [*repository.glob("dist/*.whl")]


def as_git_url(repository):
    return [f"git+{repository.as_uri()}"]


def with_the_oldest_libraries(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = project["dependencies"] + extras["dask"] + extras["fast"]
    assert all(">=" in requirement for requirement in declared)
    return as_wheel(repository) + [requirement.replace(">=", "==") for requirement in declared]


@pytest.mark.parametrize(
    ("version", "source"),
    [
        ("3.11", with_the_oldest_libraries),
        ("3.12", as_wheel),
        ("3.13", as_git_url),
        ("3.14", as_wheel),
        ("3.15", as_wheel),
    ],
)
def test_a_clean_install_does_the_main_job_with_the_same_digests(
    tmp_path, repository, version, source
):
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/slotmesh"
    call(find_python(version), "-m", "venv", "venv", folder=tmp_path)
    call(python, "-m", "pip", "install", "--no-compile", *source(repository), folder=tmp_path)
    shutil.rmtree(repository)
    for name in ("controller", "nodes", "scenarios"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a file of the user')")

    pinned = json.loads(digests.PINNED.read_text())
    assert json.loads(call(python, digests.__file__, folder=tmp_path)) == pinned

    flags = "--load", 0.9, "--slots", 150, "--seeds", 1, "--out", "out", "--json"
    flags += "--policy=exor", "--policy=orcd"
    runs = json.loads(call(command, "compare", "detour", *flags, folder=tmp_path))["runs"]
    assert {run["backend"] for run in runs} == {"udp"}
    for run in runs:
        assert run["digest"].startswith(pinned[f"detour {run['policy']} reliable"])
    assert "<svg" in (tmp_path / "out/report.html").read_text()
    assert "compare" in call(command, "--help", folder=tmp_path)
    lacking = subprocess.run([command, "run"], capture_output=True, text=True)
    assert (lacking.returncode, "Missing argument" in lacking.stderr) == (2, True)

    if source is with_the_oldest_libraries:
        flags = "--load=0.9", "--slots=150", "--backend=memory", "--engine=compiled", "--json"
        run = json.loads(call(command, "run", "detour", *flags, folder=tmp_path))
        assert run["engine"] == "compiled"
        assert run["digest"].startswith(pinned["detour orcd reliable"])
