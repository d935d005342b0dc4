"""`slotmesh audit` looks for backlogs at which a policy breaks the condition for stability."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ....nodes.errors import InputError
from ...options import RunOptions
from .. import options
from ..picking import pick_destinations, read_scenario

if TYPE_CHECKING:
    from ...theory.audit import Counterexample

_MAX_SAMPLES = 10**7


@options.taking(RunOptions, only=["policy", "allow_plugins"])
def command(
    scenario: options.Scenario,
    to: Annotated[
        str | None, Option(metavar="NODE", help="The destination. [default: every flow's]")
    ] = None,
    k: Annotated[
        list[float] | None, Option(metavar="X", help="A k to try. Repeats. [default: 2, 4, 8, ...]")
    ] = None,
    samples: Annotated[
        int, Option(metavar="N", help="Backlogs to try for each k and destination.")
    ] = 5000,
    seed: Annotated[int, Option(metavar="N", help="Fixes the samples.")] = 1,
    json: options.Json = False,
    policy: str | None = None,
    allow_plugins: bool = False,
) -> None:
    """Test a policy against the paper's sufficient condition for stability.

    A policy respects an f-policy if a smaller weight always means a smaller key. By the paper's
    Theorem 2, it is then stable at every load below 1.
    """
    from ....nodes.policies.catalog import build_policy
    from ...scenario.policy import switch_inputs
    from ...statistics.results import as_json
    from ...theory.audit import audit, default_ks
    from ..terminal import print_json, say

    if not 1 <= samples <= _MAX_SAMPLES:
        raise InputError(f"--samples: must be from 1 to {_MAX_SAMPLES:,}, not {samples}.")
    if not 0 <= seed < 2**63:
        raise InputError(f"--seed: must be from 0 to 2^63 - 1, not {seed}.")
    loaded = read_scenario(scenario, allow_plugins)
    spec, destinations = loaded.choose(policy), pick_destinations(loaded, to)
    ks = sorted({int(x) if x.is_integer() else x for x in k or ()})
    ks = ks or default_ks(build_policy(*spec), loaded.told_model, destinations)
    result = audit(
        spec,
        loaded.names,
        loaded.told_model,
        destinations,
        ks,
        samples,
        seed,
        loaded.node_positions,
    )
    if json:
        print_json(as_json(result))
        return
    if result.counterexample:
        _print_counterexample(spec.name, ks, result.counterexample)
        return
    say(f"{spec.name} respects {result.family} with k = {result.k} on {result.samples:,} samples.")
    say("Finding no counter-example is evidence, not proof.")
    is_free = loaded.constraint is None or switch_inputs(loaded.model, loaded.constraint)
    if loaded.medium or loaded.mobility or loaded.document.gossip.links == "learned":
        say(
            "Theorem 2 does not cover shared air, movement or learned links. "
            "So here, even a proof would not show stability."
        )
    elif is_free and len({*destinations, *(flow.destination for flow in loaded.flows)}) == 1:
        say("If it always holds, the policy is stable at every load below 1 (Theorem 2).")
    else:
        say(
            "Theorem 2 needs one destination, and no constraint but that of a switch. "
            "So here, even a proof would not show stability."
        )


def _print_counterexample(name: str, ks: Sequence[float], found: "Counterexample") -> None:
    from ..terminal import print_table, say

    tried = f"k = {ks[0]}" if len(ks) == 1 else f"each k tried, from {ks[0]} to {ks[-1]}"
    say(f"{name} breaks both f-policy and pc-f-policy for {tried}.")
    say()
    say(f"A counter-example to {found.family} with k = {found.k}, for packets to {found.to}:")
    held = ", ".join(f"{node} = {count}" for node, count in found.backlog.items())
    say(f"the backlogs are {held}, and 0 elsewhere. As {found.sender} sees it:")
    say()
    lighter, heavier = found.lighter, found.heavier
    print_table(
        ["node", "weight", "key"],
        (
            [one.node, f"{one.weight:.6g}", ", ".join(f"{part:.6g}" for part in one.key)]
            for one in (lighter, heavier)
        ),
        "lrl",
    )
    say()
    fault = f"{heavier.node} may not hand over to it" if found.barred else "not the smaller key"
    say(f"{lighter.node} has the smaller weight, but {fault}.")
    say("A counter-example does not show instability: guard and e-divbar have them too.")
