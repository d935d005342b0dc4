"""Sweeps on a real Dask scheduler, with its workers as processes on loopback."""

import os
import threading
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec

import pytest

import slotmesh
from slotmesh.controller.runners import open_runner
from slotmesh.controller.runners.runner import Reporter
from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.transport.options import BackendOptions
from support.cluster import Cluster, tls_settings
from support.command import slotmesh as command_line
from support.command import slotmesh_json, wait_until
from support.gate import Gate
from support.prerequisites import require
from support.sites import ENDLESS, free_port

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    require(find_spec("distributed"), "Dask")
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def is_playing(worker):
    return len(worker.family()) > 1


def without_timing(comparison):
    for run in comparison["runs"]:
        del run["slots_per_second"], run["engine"]
    return comparison


def test_a_sweep_that_loses_a_worker_gives_the_results_of_a_local_one(cluster, job, tmp_path):
    links, scenario = tmp_path / "links.csv", tmp_path / "mesh.toml"
    links.write_text("from,to,p\na,b,0.7\nb,a,0.7\nb,c,0.6\nc,b,0.6\na,c,0.2\n")
    scenario.write_text('network.file = "links.csv"\nflows = [{from = "a", to = "c", rate = 0.4}]')
    gate = Gate(tmp_path, passes=1)
    flags = "--policy", gate.policy, "--policy=orcd", "--seeds=5", "--slots=500", "--backend=memory"
    out = tmp_path / "out"
    job.start("compare", scenario, *flags, "--scheduler", cluster.address, "--out", out, "--json")
    wait_until(out.exists)
    aside = links.rename(tmp_path / "aside")  # so no worker can have read it
    _, victim = cluster.add_worker(), cluster.add_worker()
    wait_until(lambda: any(out.glob("runs/*.json")) and is_playing(victim), 120)
    victim.kill()
    assert len(list(out.glob("runs/*.json"))) < 10
    gate.open()
    remote = job.result()
    aside.rename(links)
    local = slotmesh_json("compare", scenario, *flags, "--jobs=1")
    assert without_timing(remote) == without_timing(local)
    assert victim.family() == []


def test_workers_play_plugins_on_udp_and_stop_when_the_sweep_is_killed(cluster, job, plugin):
    worker = cluster.add_worker()
    options = {"policy": plugin, "slots": 200, "seeds": 1}
    (run,) = slotmesh.compare("line", scheduler=cluster.address, **options).runs
    (expected,) = slotmesh.compare("line", backend="memory", **options).runs
    assert (run.backend, run.digest) == ("udp", expected.digest)

    job.start("compare", "line", *ENDLESS, "--scheduler", cluster.address)
    wait_until(lambda: len(worker.family()) == 6)
    job.controller.kill()
    wait_until(lambda: not is_playing(worker), 10)


def test_a_sweep_runs_over_tls_and_wrong_settings_are_explained(tmp_path):
    require(find_spec("distributed"), "Dask")
    settings, strangers = tls_settings(tmp_path / "ours.crt"), tls_settings(tmp_path / "other.crt")
    sweep = "compare", "line", "--policy=orcd", "--seeds=1", "--slots=100", "--backend=memory"
    with ExitStack() as stack:
        cluster = Cluster(tmp_path, stack, settings)
        cluster.add_worker()
        assert cluster.address.startswith("tls://")
        remote = slotmesh_json(*sweep, "--scheduler", cluster.address, env=cluster.env)
        assert without_timing(remote) == without_timing(slotmesh_json(*sweep))

        lost = settings | {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(tmp_path / "lost")}
        for address, own, cause in [
            (cluster.address, {}, "this address needs certificates"),
            (cluster.address, lost, "cannot load its TLS settings"),
            (cluster.address, strangers, "refused the other's certificate"),
            (cluster.address.replace("tls", "tcp"), settings, "requires encryption"),
        ]:
            done = command_line(*sweep, "--scheduler", address, "--timeout=2", env=os.environ | own)
            assert cause in done.stderr
            assert "Traceback" not in done.stderr


def test_a_scheduler_that_dies_is_named(cluster, job):
    worker = cluster.add_worker()
    job.start("compare", "line", *ENDLESS, "--scheduler", cluster.address, "--timeout", 10)
    wait_until(lambda: is_playing(worker))
    cluster.scheduler.kill()
    job.finish(1, seconds=30)
    cause = f"error: the Dask scheduler at {cluster.address} ended or was cut off."
    assert job.said.splitlines()[2:] == [cause]  # after the note on a long sweep
    wait_until(lambda: not is_playing(worker), 10)


def test_what_cannot_be_played_is_explained(cluster, tmp_path):
    with pytest.raises(slotmesh.RunError, match="no Dask scheduler answered"):
        slotmesh.compare("line", scheduler=f"tcp://127.0.0.1:{free_port()}", timeout=1)
    threads = {*threading.enumerate()}
    with pytest.raises(slotmesh.InputError, match="not a Dask address"):
        slotmesh.compare("line", scheduler="pigeon://127.0.0.1:1")
    assert [own for own in {*threading.enumerate()} - threads if own.name == "IO loop"] == []
    with pytest.raises(slotmesh.RunError, match="has had no worker for 4 s"):
        slotmesh.compare("line", scheduler=cluster.address, timeout=4)
    plan = replace(load_scenario("line").plan(), trace=str(tmp_path / "trace.csv"))
    with (
        open_runner(BackendOptions(scheduler=cluster.address), plan.names, 1, Reporter()) as runner,
        pytest.raises(slotmesh.InputError, match="a trace cannot be written"),
    ):
        next(runner.play([plan]))
