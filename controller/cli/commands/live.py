"""`slotmesh live` keeps a mesh up in real time."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from socket import socket
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from ....nodes.errors import InputError
from ...options import RunOptions, backend_options, overrides
from ..options import Json, Scenario, taking

if TYPE_CHECKING:
    from ...live.layer2.settings import Layer2
    from ...model.plan import Plan
    from ...scenario.scenario import Scenario as Loaded
    from ...transport.options import BackendOptions

_MOST_NAMESAKES = 1000


@taking(
    RunOptions, only=("policy", "allow_plugins", "seed", "gossip", "period", "links", "timeout")
)
def command(
    scenario: Scenario,
    slot_ms: Annotated[float, Option(metavar="MS", help="The length of a slot.")] = 10,
    slots: Annotated[
        int | None, Option(metavar="N", help="End after this many. [default: at Ctrl-C]")
    ] = None,
    load: Annotated[
        float | None,
        Option(metavar="X", help="The scenario's flows as a fraction of capacity; 0 for none."),
    ] = None,
    buffer: Annotated[
        int | None, Option(metavar="N", help="Packets per node. [default: the scenario's, or 100]")
    ] = None,
    drop: Annotated[
        str | None,
        Option(metavar="RULE", help="Who a full node drops: tail or longest. [default: tail]"),
    ] = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="For --mesh. [default: the scenario's]")
    ] = None,
    pcap: Annotated[
        Path | None, Option(metavar="DIR", help="Write each node's traffic here.")
    ] = None,
    record: Annotated[
        Path | None, Option(metavar="DIR", help="Save the run here as a scenario, for compare.")
    ] = None,
    layer: Annotated[
        int, Option(metavar="N", help="3: slotmesh routes. 2: it only carries Ethernet frames.")
    ] = 3,
    each: Annotated[
        list[str] | None,
        Option(metavar="COMMAND", help="Layer 2: run this in every node, with sh. Repeats."),
    ] = None,
    logs: Annotated[
        Path | None, Option(metavar="DIR", help="Layer 2: keep the output of --each here.")
    ] = None,
    retries: Annotated[
        int | None,
        Option(metavar="N", help="Layer 2: how often a unicast frame is sent again. [default: 7]"),
    ] = None,
    settle: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Layer 2: the daemons' time before slot 0. [default: 0]"),
    ] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Keep a mesh up in real time, for real programs to use.

    Each node has an IP address. From another terminal, `slotmesh exec` runs a program in a node
    and `slotmesh change` changes the links. Ctrl-C ends the mesh and all programs in it.
    With --layer 2, routing is left to a daemon of your own, such as babeld.
    """
    from ...live.control_socket import require_linux

    require_linux()
    if layer not in (2, 3):
        raise InputError(f"--layer: must be 2 or 3, not {layer}.")
    flags: dict[str, Any] = {
        "each": tuple(each) if each else None,
        "logs": logs,
        "retries": retries,
        "settle": settle,
    }
    flags = {flag: value for flag, value in flags.items() if value is not None}
    if flags and layer == 3:
        raise InputError(f"--{next(iter(flags))}: goes with --layer 2.")

    from ...live.layer2.settings import Layer2, layer2_plan, layer2_warnings, refuse_routing_flags
    from ...live.lifetime import locking
    from ...live.session import flag_warnings, live_plan
    from ...scenario.plan_warnings import live_warnings
    from ..terminal import say_path, warn

    where = backend_options(options | {"backend": "netns", "slot_ms": slot_ms})
    if layer == 2:
        refuse_routing_flags(options | {"drop": drop, "record": record})
    settings = Layer2(**flags)
    loaded = _load(scenario, load, "allow_plugins" in options)
    planned = {"load": load or None, "buffer": buffer, **overrides(options)}
    if layer == 2:
        plan = layer2_plan(loaded, slots, **planned)
        warnings = layer2_warnings(loaded, plan, settings, slot_ms)
    else:
        plan = live_plan(loaded, slots, drop=drop, **planned)
        warnings = live_warnings(loaded, plan)
    for note in (*loaded.notes, *warnings, *flag_warnings(plan)):
        warn(note)

    name, control = _listen(scenario, name)
    with control, locking("--record", record):
        if layer == 2:
            was_interrupted = _carry(name, control, loaded, plan, where, settings, pcap, json)
        else:
            was_interrupted = _route(name, control, loaded, plan, where, pcap, record, json)
    if pcap:
        say_path("Captures", pcap, stderr=True)
    if was_interrupted:
        raise Exit(130)


def _load(scenario: str, load: float | None, allow_plugins: bool) -> "Loaded":
    from ...scenario.loading import load_scenario
    from ..terminal import consent, warn

    loaded = load_scenario(scenario, consent(allow_plugins), needs_flows=False)
    if load == 0:
        if not loaded.flows:
            warn(f"--load: {scenario} has no flows to leave out, so this has no effect.")
        return replace(loaded, flows=())
    if load is not None and not loaded.flows:
        raise InputError(f"--load: {scenario} has no flows to scale.")
    return loaded


def _listen(scenario: str, name: str | None) -> tuple[str, socket]:
    from ...files.plain_text import file_stem
    from ...live.control_socket import listen_as

    stem = file_stem(Path(scenario).stem) if Path(scenario).stem.isascii() else "mesh"
    namesakes = [stem, *(f"{stem}-{number}" for number in range(2, _MOST_NAMESAKES))]
    return listen_as(namesakes if name is None else [name])


def _route(
    name: str,
    control: socket,
    loaded: "Loaded",
    plan: "Plan",
    where: "BackendOptions",
    pcap: Path | None,
    record: Path | None,
    json: bool,
) -> bool:
    """Layer 3. Says whether it was interrupted."""
    from ...live.counts import summarise
    from ...live.session import Session
    from ...statistics.results import as_json
    from ..live_display import print_summary, save_recording, watch
    from ..tables import warn_if_late
    from ..terminal import print_json, warn

    session = Session(loaded, plan, where, pcap, record)
    tasks = [partial(watch, name, session)]
    if record and session.recording:
        tasks.append(partial(session.recording.keep_saved, record, warn))
    try:
        session.run(control, tasks)
    finally:
        if record and session.recording and session.tally.slots:
            save_recording(session.recording, record)
    summary = summarise(name, plan, session.tally, session.pacer.pacing())
    if json:
        print_json(as_json(summary))
    else:
        print_summary(summary)
    warn_if_late(summary.pacing, summary.slots)
    if pcap and not any(ends.is_ip for ends in session.tally.flows):
        warn("--pcap: no program's packet entered the mesh. The scenario's flows are not captured.")
    return session.was_interrupted


def _carry(
    name: str,
    control: socket,
    loaded: "Loaded",
    plan: "Plan",
    where: "BackendOptions",
    settings: "Layer2",
    pcap: Path | None,
    json: bool,
) -> bool:
    """Layer 2. Says whether it was interrupted."""
    from ...live.layer2.session import Layer2Session
    from ...live.layer2.summary import summarise_frames
    from ...statistics.results import as_json
    from ..layer2_display import print_summary, report_exit, watch
    from ..tables import warn_if_late
    from ..terminal import print_json, warn

    session = Layer2Session(loaded, plan, where, settings, pcap, report_exit)
    session.run(control, [partial(watch, name, session)])
    summary = summarise_frames(name, session)
    if json:
        print_json(as_json(summary))
    else:
        print_summary(summary)
    warn_if_late(summary.pacing, summary.slots)
    if session.seconds_to_settle():
        warn("--settle: the mesh ended before slot 0, so nothing was measured.")
    return session.was_interrupted
