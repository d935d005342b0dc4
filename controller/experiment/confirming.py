"""`compare --confirm`: shows that a sweep's runs are the runs that real sockets give."""

from dataclasses import replace

from ...nodes.errors import RunError
from ..backends import memory
from ..files.plain_text import counted, listed
from ..runners import open_runner, usable_cores
from ..runners.runner import Reporter
from ..statistics.comparison import Comparison, group_runs, headline
from ..statistics.rows import Confirmation
from ..transport.options import BackendOptions
from .sweep import Sweep

CONFIRMED_SLOTS = 1000


class RefutedError(RunError):
    """The sweep's runs are not those that real sockets give."""


def confirm(
    sweep: Sweep, comparison: Comparison, options: BackendOptions, reporter: Reporter
) -> Confirmation | None:
    """Each policy's first seed, under the condition of the main finding. None if none could be."""
    condition = headline(comparison).condition
    runs = [own[0] for own in group_runs(comparison.runs)[condition].values()]
    plans = [
        replace(plan, slots=min(plan.slots, CONFIRMED_SLOTS), warmup=0)
        for plan in sweep.plans[condition]
    ]
    # A digest covers a whole run, so the start of a longer one must be played again in memory too.
    ours = [
        run
        if run.slots == plan.slots
        else memory.play(replace(plan, engine="auto" if run.engine == "compiled" else "python"))
        for run, plan in zip(runs, plans)
    ]
    where, slots = options.backend, plans[0].slots
    reporter.note(f"Confirming the first {counted(slots, 'slot')} of each policy on {where}.")
    reporter.planned(plans)
    with open_runner(options, plans[0].names, min(usable_cores(), len(plans)), reporter) as runner:
        theirs = dict(runner.play(plans))
    for place, (plan, own) in enumerate(zip(plans, ours)):
        if theirs[place].digest != own.digest:
            raise RefutedError(
                f"--confirm: {plan} gives the digest {theirs[place].digest[:8]} on {where}, but "
                f"{own.digest[:8]} on {own.backend} ({own.engine}). Do not use these results. "
                "Unless a plug-in reads what no seed fixes, this is a fault in slotmesh."
            )
    moved = [sum(packets for *_, packets in run.detail.link_packets) for run in theirs.values()]
    if not all(moved):
        reporter.warn(
            f"--confirm: nothing is confirmed, since a policy moved no packet in the first "
            f"{counted(slots, 'slot')}. Play one whole run with --backend {where} instead."
        )
        return None
    engines = listed(sorted({run.engine for run in ours}))
    text = (
        f"Confirmed on {where}: at {condition.text(with_setting=False)}, the first "
        f"{counted(slots, 'slot')} of seed {plans[0].seed} gave each policy the same digest as on "
        f"{ours[0].backend} ({engines} engine), over {counted(sum(moved), 'hand-off')} in all."
    )
    digests = {plan.name: run.digest for plan, run in zip(plans, ours)}
    return Confirmation(backend=where, slots=slots, seed=plans[0].seed, digests=digests, text=text)
