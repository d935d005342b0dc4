"""A scenario that has been read and checked. It holds all that its files said."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...nodes.errors import InputError
from ...nodes.policies.catalog import PolicySpec, build_policy, plugin_named
from ...nodes.policies.distance import Geographic
from ...nodes.policies.guard import unguarded
from ...nodes.settings import Buffering, GossipSettings
from ...nodes.topology.links import Broadcast, LinkModel, Positions
from ...nodes.topology.routes import routes_to
from ..files.plain_text import listed
from ..model.events import links_after
from ..model.medium import Medium, usable
from ..model.movement import Mobility, links_at, positions_at
from ..model.plan import Bursts, Constraint, Event, Flow, Log, Plan
from ..theory.capacity import Capacity, RoughCapacity, find_capacity, find_capacity_quickly
from .consent import require_consent
from .flows import past_limit
from .learned_links import why_not_learnable
from .medium import capacity_under
from .policy import PolicyLike, choose_policy
from .schema import Document
from .validation import Place, PlacedError, located, validate
from .written import Written

_MOST_LEGS = 100_000_000
_USE_RATES = "Leave the load out, and set the flows' rates."


def load_as_written(capacity: Capacity) -> float:
    return float(f"{1 / capacity.scale:.6g}") if capacity.scale else 0.0


@dataclass(frozen=True)
class Scenario:
    written: Written = field(repr=False)
    document: Document
    names: tuple[str, ...]
    model: LinkModel
    flows: tuple[Flow, ...]
    """At the rates as written."""
    constraint: Constraint | None
    placement: Mapping[int, str]
    positions: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """For maps: x and y on one scale, y upward, for the nodes whose place is known."""
    event_marks: tuple[tuple[int, str], ...] = ()
    """For time plots: the slot of each event, and a few words on it."""
    events: tuple[Event, ...] = ()
    bursts: Bursts | None = None
    replays: Mapping[int, Log] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What was left out or assumed in reading the files that it names."""
    warnings: tuple[str, ...] = ()
    """On what the file says that can have no effect in any run, or not the one that it seems to."""
    flow_rows: tuple[int, ...] = ()
    """The entry of `[[flows]]` that each flow comes from."""
    medium: Medium | None = None
    mobility: Mobility | None = None
    """With it, `model` and `positions` are those of slot 0."""

    @property
    def origin(self) -> str:
        """The path or bundled name, as the user gave it."""
        return self.written.origin

    @cached_property
    def node_positions(self) -> Positions | None:
        """As policies see them."""
        return tuple(map(self.positions.get, range(len(self.names)))) if self.positions else None

    @property
    def told_model(self) -> LinkModel:
        return usable(self.model, self.medium)

    @cached_property
    def loaded_model(self) -> LinkModel:
        """The links that a load refers to. Only events can set those of a moving network."""
        return links_after(self.model, self.events, 0) if self.mobility else self.model

    def network_at(self, slot: int) -> tuple[LinkModel, Mapping[int, tuple[float, float]]]:
        """The true links and the positions in a slot, after its events."""
        if not self.mobility:
            return links_after(self.model, self.events, slot), self.positions
        if self.mobility.legs_before(slot) > _MOST_LEGS:
            raise InputError(
                f"--at: the nodes walk more than {_MOST_LEGS:,} legs before slot {slot:,}, which "
                "is too many to follow."
            )
        links = links_after(links_at(self.mobility, slot), self.events, slot)
        return links, dict(enumerate(positions_at(self.mobility, slot)))

    def at(self, place: Place, cause: str) -> str:
        """A message that begins with the file, the line and the key."""
        return self.written.at(place, cause)

    @cached_property
    def policy(self) -> PolicySpec:
        """The file's policy."""
        name = self.document.policy.strip()
        if file := plugin_named(name):
            require_consent(self.written, ("policy",), file, [name])
        try:
            return choose_policy(name, self.written.inputs, self.model, self.constraint)
        except InputError as error:
            fault = PlacedError((), str(error), key="policy")
            raise InputError(located(fault, self.origin, self.written.text)) from None

    def choose(self, policy: PolicyLike | None) -> PolicySpec:
        """The policy that the user named, or else the file's."""
        if policy is None:
            return self.policy
        inputs = self.written.inputs.from_working_folder()
        return choose_policy(policy, inputs, self.model, self.constraint)

    @cached_property
    def why_no_capacity(self) -> str | None:
        """Only a moving network may start with a flow that has no path."""
        if not self.mobility:
            return None
        links = self._scheduled_links()
        for flow in self.flows:
            if flow.source in routes_to(links, flow.destination).cut_off:
                source, destination = self.names[flow.source], self.names[flow.destination]
                return (
                    f"at slot 0 there is no path from {source!r} to {destination!r}, and so no "
                    "capacity for a load to be a share of."
                )
        return None

    def _scheduled_links(self) -> LinkModel:
        """Without those that the frame or the activation sets never let carry a packet."""
        size, sets = self.model.size, self.constraint.sets if self.constraint else ()
        air_time = self.medium.air_time(size) if self.medium else [1.0] * size
        in_a_set = {link for links in sets for link in links}
        return LinkModel(
            Broadcast(tuple(link for link in links if not sets or (sender, link[0]) in in_a_set))
            if air_time[sender]
            else Broadcast()
            for sender, (links, _) in enumerate(usable(self.loaded_model, self.medium).broadcasts)
        )

    @cached_property
    def capacity(self) -> Capacity:
        if self.why_no_capacity:
            raise InputError(f"{self.origin}: {self.why_no_capacity} {_USE_RATES}")
        if self.medium:
            return capacity_under(self.medium, self.loaded_model, self.flows, find_capacity)
        return find_capacity(self.loaded_model, self.flows, self.constraint)

    @cached_property
    def quick_capacity(self) -> Capacity:
        """For where the figure only labels a run, and sets no rate."""
        if self.why_no_capacity:
            return Capacity(0.0)
        if self.medium:
            return capacity_under(self.medium, self.loaded_model, self.flows, find_capacity_quickly)
        return find_capacity_quickly(self.loaded_model, self.flows, self.constraint)

    def take_capacity_of(self, other: "Scenario") -> bool:
        """Whether both have one capacity. If so, what the other has found is not sought again."""
        own, theirs = (
            (s.loaded_model.broadcasts, s.flows, s.constraint, s.medium) for s in (self, other)
        )
        if own == theirs:
            found = vars(other).keys() & {"capacity", "quick_capacity"}
            vars(self).update({name: vars(other)[name] for name in found})
        return own == theirs

    def capacity_for(self, flows: tuple[Flow, ...]) -> Capacity:
        """What the load of a plan with these flows is a share of."""
        return self.quick_capacity if flows is self.flows else self.capacity

    def plan(self, policy: PolicyLike | None = None, **options: Any) -> Plan:
        """One run. `options` are named as on the command line; None keeps the file's value."""
        settings = self._settings({k: v for k, v in options.items() if v is not None})
        warmup = settings.slots // 10 if settings.warmup is None else settings.warmup
        if warmup >= settings.slots:
            raise InputError(
                f"{self.origin}: a warm-up of {warmup:,} slots leaves none of the "
                f"{settings.slots:,} to measure. Lower --warmup or raise --slots."
            )
        if cause := self.why_not_learnable(settings):
            is_written = options.get("links") is None
            raise InputError(
                self.at(("gossip", "links"), cause) if is_written else f"--links: {cause}"
            )
        spec = self.choose(policy)
        is_unaware = self.mobility is not None and settings.gossip.links == "learned"
        # Building a plug-in would run its file once more.
        if not plugin_named(spec.name) and isinstance(unguarded(build_policy(*spec)), Geographic):
            self._check_positions(spec.name, is_unaware)
        flows, load = self.flows, settings.load
        if not flows:
            load = 0.0
        elif load is None:
            load = load_as_written(self.quick_capacity)
        else:
            flows = tuple(flow.scaled(load * self.capacity.scale) for flow in flows)
            if cause := next(filter(None, map(past_limit, flows)), None):
                raise InputError(f"{self.origin}: at a load of {load:g}, {cause}")
        capacity = self.capacity_for(flows) if flows else Capacity(0, exact=False)
        return Plan(
            names=self.names,
            model=self.model,
            flows=flows,
            load=load,
            policy=spec,
            seed=settings.seed,
            slots=settings.slots,
            warmup=warmup,
            load_is_exact=capacity.exact
            or (capacity.bound and not isinstance(capacity, RoughCapacity)),
            load_is_bound=capacity.bound,
            gossip=GossipSettings(**dict(settings.gossip)),
            buffering=Buffering(**{key: getattr(settings, key) for key in vars(Buffering())}),
            admit=settings.admit,
            constraint=self.constraint,
            placement=self.placement,
            events=self.events,
            bursts=self.bursts,
            replays=self.replays,
            positions=None if is_unaware else self.node_positions,
            medium=self.medium,
            mobility=self.mobility,
        )

    def _check_positions(self, policy: str, is_unaware: bool) -> None:
        if is_unaware:
            cause = "with learned links nodes are told nothing of movement."
        elif lacking := [
            repr(n) for node, n in enumerate(self.names) if node not in self.positions
        ]:
            cause = f"{self.origin} gives none for {listed(lacking)}. Add [network.positions]."
        else:
            return
        raise InputError(f"policy {policy!r}: it needs every node's position, and {cause}")

    def why_not_learnable(self, settings: Document) -> str | None:
        if settings.gossip.links == "told":
            return None
        may_gain_links = self.mobility or any(event.links for event in self.events)
        fixed_flows = () if may_gain_links else self.flows
        return why_not_learnable(settings.gossip.mode, self.names, self.model, fixed_flows)

    def document_of(self, plan: Plan) -> Document:
        """The document with the plan's seed, length and settings in place of its own."""
        gossip = self.document.gossip.model_copy(update=vars(plan.gossip))
        own = {"seed": plan.seed, "slots": plan.slots, "gossip": gossip, "admit": plan.admit}
        return self.document.model_copy(update=own | vars(plan.buffering))

    def _settings(self, options: Mapping[str, Any]) -> Document:
        """The document with options in place of its own values, checked by the same rules."""
        keys, gossip = dict(self.document), dict(self.document.gossip)
        if "mode" not in self.written.raw.get("gossip", ()):
            del gossip["mode"]  # it follows from the links
        for name, value in options.items():
            key = "mode" if name == "gossip" else name
            # numpy's numbers are what a notebook has at hand.
            (gossip if key in vars(GossipSettings()) else keys)[key] = (
                value.item() if hasattr(value, "item") else value
            )
        try:
            return validate(keys | {"gossip": gossip})
        except PlacedError as error:
            option = "gossip" if error.place[-1] == "mode" else str(error.place[-1])
            raise InputError(f"--{option.replace('_', '-')}: {error.cause}") from None
