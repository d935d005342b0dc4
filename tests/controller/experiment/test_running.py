"""Sweeps that are killed, interrupted or starved of disk, through the real command."""

import json
import os
import resource
import shlex
import signal
import subprocess

import pytest

import slotmesh as api
from slotmesh.controller.experiment import running
from slotmesh.controller.experiment.sweep import build_sweep
from slotmesh.controller.runners.runner import Reporter
from slotmesh.controller.scenario.loading import bundled_scenarios, read_scenario
from slotmesh.controller.transport.options import BackendOptions
from support.command import SLOTMESH, slotmesh, started, wait_until
from support.disks import on_a_small_disk
from support.gate import Gate
from support.prerequisites import require_programs
from support.results import contents, finished_runs

MEMORY = ["--backend", "memory", "--jobs", "1"]


def sweep_of(scenario, **options):
    usual = dict.fromkeys(["load", "gossip", "period", "precision"])
    usual |= {"policy": "exor", "seeds": 4, "max_seeds": 50, "slots": 300}
    return build_sweep(read_scenario(scenario), **usual | options)


def compare(sweep, reporter, folder=None, rescue=None, backend="memory"):
    output = running.Output(folder, False, "slotmesh compare", rescue)
    return running.compare(sweep, BackendOptions(backend), 1, output, reporter)


class Watcher(Reporter):
    """Calls `act` as the run of seed `seed` starts."""

    def __init__(self, seed=None, act=None):
        self.seed, self.act, self.notes, self.played = seed, act, [], []

    def planned(self, plans):
        self.played += [plan.seed for plan in plans]

    def advanced(self, plan, slots):
        if plan.seed == self.seed:
            self.act()

    def note(self, text):
        self.notes.append(text)


def press_ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "backend"),
    [(signal.SIGKILL, "udp"), (signal.SIGINT, "memory")],
    ids=["kill -9", "Ctrl-C"],
)
def test_a_stopped_sweep_resumes_to_the_results_of_an_unbroken_one(tmp_path, stop, backend):
    gate = Gate(tmp_path, passes=2)
    sweep = ["compare", "diamond", "--policy=exor", "--policy", gate.policy, "--slots=1500"]
    sweep += ["--trace", "--precision=1%", "--max-seeds=12"]
    broken, whole = tmp_path / "broken", tmp_path / "whole"
    with started(*sweep, "--backend", backend, "--jobs=2", "--out", broken) as command:
        wait_until(lambda: len(finished_runs(broken)) >= 2, 200)
        command.send_signal(stop)
        _, said = command.communicate()
        wait_until(lambda: not command.family())
    kept = finished_runs(broken)
    assert 2 <= len(kept) < 24
    if stop == signal.SIGINT:
        assert command.returncode == 130
        assert "To resume, run the same command again." in said

    gate.open()
    resumed = slotmesh(*sweep, *MEMORY, "--out", broken)
    assert f"holds {len(kept)} runs already" in resumed.stderr
    unbroken = slotmesh(*sweep, *MEMORY, "--out", whole)
    assert resumed.stdout.replace("broken", "whole") == unbroken.stdout
    assert kept.items() < finished_runs(broken).items()
    assert contents(broken).keys() == contents(whole).keys()
    for pattern in ("*.csv", "traces/*", "figures/*"):
        assert contents(broken, pattern) == contents(whole, pattern)


def test_ctrl_c_with_no_folder_keeps_the_finished_runs_in_a_new_one(tmp_path):
    sweep, first, second = sweep_of("line"), Watcher(3, press_ctrl_c), Watcher()
    with pytest.raises(KeyboardInterrupt):
        compare(sweep, first, rescue=tmp_path)
    (folder,) = tmp_path.iterdir()
    assert first.notes == [
        f"Interrupted. 2 of 4 runs are kept. To resume, run the same command with --out {folder}"
    ]
    assert compare(sweep, second, folder).summary == compare(sweep, Reporter()).summary
    assert second.played == [3, 4]


def test_a_start_that_keeps_no_run_does_not_block_a_corrected_command(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        compare(sweep_of("line"), Watcher(1, press_ctrl_c), tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_editing_the_files_during_a_sweep_changes_nothing(scenario_file, tmp_path):
    links = scenario_file("from,to,p\na,b,0.5\n", "links.csv")
    path = scenario_file('network.file = "links.csv"\nflows = [{from="a", to="b", rate=0.2}]')
    options = {"precision": "0.1%", "max_seeds": 7}
    expected = compare(sweep_of(path, **options), Reporter())

    def edit():
        links.write_text("from,to,p\na,b,0.9\n")
        path.write_text("not a scenario")

    edited = compare(sweep_of(path, **options), Watcher(1, edit), tmp_path / "out")
    assert [run.digest for run in edited.runs] == [run.digest for run in expected.runs]
    assert path.read_text() == "not a scenario"
    again = api.run(tmp_path / "out" / "scenario.toml", backend="memory")
    assert again.digest == expected.runs[0].digest


@pytest.mark.parametrize(("slots", "is_long"), [(10**6, True), (300, False)])
def test_only_a_long_sweep_mentions_the_memory_backend(slots, is_long):
    class Impatient(Watcher):
        def planned(self, plans):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(sweep_of("line", slots=slots), reporter := Impatient(), backend="udp")
    said = "--backend memory gives the same results sooner" in "".join(reporter.notes)
    assert said == is_long


def test_a_file_that_cannot_grow_ends_the_sweep_and_keeps_the_finished_runs(tmp_path):
    def limit():  # the light load's trace fits, and the heavy one's does not
        resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, 25_000))

    sweep = ["compare", "line", "--policy=exor", "--load=0.05", "--load=0.9", "--seeds=1"]
    sweep += ["--slots=4000", "--trace", "--out", tmp_path, *MEMORY]
    done = slotmesh(*sweep, preexec_fn=limit, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    assert (done.returncode, done.stdout) == (1, "")
    assert ".csv: cannot be written: File too large." in done.stderr
    assert "1 of 2 runs is kept" in done.stderr
    assert len(finished_runs(tmp_path)) == 1
    assert list(tmp_path.rglob("*.partial")) == []


def line_sweep(folder, *options):
    return shlex.join(
        [SLOTMESH, "compare", "line", "--policy=exor", *MEMORY, f"--out={folder}", *options]
    )


@pytest.mark.slow
def test_a_disk_that_fills_keeps_the_finished_runs_for_when_there_is_room(tmp_path):
    sweep = line_sweep(tmp_path, "--seeds=12", "--slots=1000", "--json")
    grow = f"mount -o remount,size=20m {shlex.quote(str(tmp_path))}"
    done = on_a_small_disk(tmp_path, "size=80k", f"{sweep}; [ $? = 1 ] && {grow} && {sweep}")
    assert done.returncode == 0, done.stderr
    failure, kept, resuming = done.stderr.splitlines()[:3]
    assert failure.endswith("cannot be written: No space left on device.")
    assert 0 < int(kept.split()[0]) < 12
    assert f"holds {kept.split()[0]} runs already" in resuming
    whole = compare(sweep_of("line", seeds=12, slots=1000), Reporter())
    assert json.loads(done.stdout)["summary"] == whole.to_json()["summary"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disk", "cause"), [("ro", "Read-only file system"), ("size=80k", "No space left on device")]
)
def test_a_disk_that_cannot_keep_the_runs_is_found_out_before_any_is_played(tmp_path, disk, cause):
    done = on_a_small_disk(tmp_path, disk, line_sweep(tmp_path, "--seeds=99", "--slots=1000000000"))
    assert done.returncode == 1
    assert done.stderr.endswith(f"cannot be written: {cause}.\n")


def test_a_folder_without_permission_is_found_out_before_any_run_is_played(tmp_path):
    tmp_path.chmod(0o555)
    ordinary = []
    if os.geteuid() == 0:
        require_programs("setpriv")
        ordinary = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    command = [
        SLOTMESH,
        "run",
        bundled_scenarios()["line"],
        "--slots=1000000000",
        "--out",
        tmp_path,
    ]
    done = subprocess.run([*ordinary, *command], capture_output=True, text=True, timeout=200)
    assert done.returncode == 1
    assert done.stderr.endswith("cannot be written: Permission denied.\n")
