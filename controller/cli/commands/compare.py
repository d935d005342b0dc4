from typing import Annotated

from typer import Option

from ...backends.options import DEFAULT_TIMEOUT
from .. import options


def command(
    scenario: options.Scenario,
    policy: Annotated[
        list[str] | None, Option(metavar="NAME", help="Repeats. [default: six usual ones]")
    ] = None,
    load: Annotated[
        list[float] | None, Option(metavar="X", help="A fraction of capacity. Repeats.")
    ] = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds, from --seed up.")] = 3,
    gossip: Annotated[str | None, Option(metavar="MODE", help="reliable, lossy or exact.")] = None,
    period: Annotated[int | None, Option(metavar="N", help="Slots between beacons.")] = None,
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
    json: options.Json = False,
) -> None:
    """Compare policies by delay, on the same arrivals and channel.

    Options override the scenario's own values.
    """
    from ... import api
    from ..progress import showing_progress
    from ..tables import print_comparison
    from ..terminal import print_json

    with showing_progress() as observer:
        comparison = api.compare(
            scenario,
            policy=policy,
            load=load,
            slots=slots,
            warmup=warmup,
            seed=seed,
            seeds=seeds,
            gossip=gossip,
            period=period,
            backend=backend,
            listen=listen,
            host=host,
            image=image,
            timeout=timeout,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            _observer=observer,
        )
    if json:
        print_json(comparison.to_json())
    else:
        print_comparison(comparison)
