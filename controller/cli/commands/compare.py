from pathlib import Path
from typing import Annotated

from typer import Option

from ...backends.options import DEFAULT_TIMEOUT, BackendOptions
from .. import options


def command(
    scenario: options.Scenario,
    policy: Annotated[
        list[str] | None, Option(metavar="NAME", help="Repeats. [default: six usual ones]")
    ] = None,
    load: Annotated[
        list[str] | None,
        Option(metavar="X", help="A fraction of capacity, or FIRST:LAST:STEP. Repeats."),
    ] = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds, from --seed up.")] = 3,
    precision: Annotated[
        str | None, Option(metavar="2%", help="Add seeds until every interval is this tight.")
    ] = None,
    max_seeds: Annotated[int, Option(metavar="N", help="Where --precision gives up.")] = 50,
    gossip: Annotated[
        list[str] | None, Option(metavar="MODE", help="reliable, lossy or exact. Repeats.")
    ] = None,
    period: Annotated[
        list[int] | None, Option(metavar="N", help="Slots between beacons. Repeats.")
    ] = None,
    backend: options.Backend = "udp",
    listen: options.Listen = None,
    host: options.Hosts = None,
    image: options.Image = None,
    timeout: options.Timeout = DEFAULT_TIMEOUT,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Runs at once. [default: one for each core]")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Hand whole runs to this Dask scheduler.")
    ] = None,
    out: options.Out = None,
    trace: options.Trace = False,
    json: options.Json = False,
) -> None:
    """Compare policies by delay, on the same arrivals and channel.

    Options override the scenario's own values. With --out it also writes CSV files, figures and
    a report, and the same command resumes a sweep that was stopped.
    """
    from ... import experiment
    from ...scenario.loading import load_scenario
    from ...store.reading import REPORT
    from ...sweep import build_sweep, several
    from ..progress import showing_progress
    from ..tables import print_comparison
    from ..terminal import print_json, say_path, warn

    where = BackendOptions(backend, timeout, listen, several(host), image, scheduler)
    sweep = build_sweep(
        load_scenario(scenario),
        policy=policy,
        load=load,
        slots=slots,
        warmup=warmup,
        seed=seed,
        seeds=seeds,
        precision=precision,
        max_seeds=max_seeds,
        gossip=gossip,
        period=period,
    )
    output = experiment.Output(out, trace, options.as_typed(), rescue=Path("results"))
    with showing_progress() as observer:
        comparison = experiment.compare(sweep, where, jobs, output, observer)
    if json:
        print_json(comparison.to_json())
    else:
        print_comparison(comparison)
    for warning in comparison.warnings:
        warn(warning)
    if out:
        say_path("Report", out / REPORT, stderr=json)
