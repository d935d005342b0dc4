"""The keys of a scenario file, with their types, ranges and defaults."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

from ...nodes.messages import Discipline, GossipMode

MAX_NODES = 10_000
MAX_SLOTS = 10**9
MAX_RATE = 1000
MAX_LOAD = 100


def _integer_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Name = Annotated[str, BeforeValidator(_integer_as_text), Field(min_length=1, max_length=200)]
Probability = Annotated[float, Field(ge=0, le=1)]
LinkRow = Annotated[tuple[Name, Name, Probability], Strict(False)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Grid(Section):
    rows: int = Field(ge=1, le=MAX_NODES)
    columns: int = Field(ge=1, le=MAX_NODES)
    straight: Probability
    diagonal: Probability = 0.0


class Switch(Section):
    inputs: int = Field(ge=1, le=256)
    outputs: int = Field(ge=1, le=256)


class Outcome(Section):
    heard_by: list[Name]
    p: Probability


class Network(Section):
    nodes: list[Name] = []
    links: list[LinkRow] = []
    one_way: list[LinkRow] = []
    file: str | None = None
    grid: Grid | None = None
    broadcast: dict[Name, list[Outcome]] = {}
    switch: Switch | None = None
    constraint: Any = None
    """A name, or a list of activation sets. `build_constraint` checks it."""


class Flow(Section):
    from_: Annotated[list[Name], BeforeValidator(_as_list)] = Field(alias="from", min_length=1)
    to: Name
    rate: float = Field(ge=0, le=MAX_RATE)


class Gossip(Section):
    mode: GossipMode = "reliable"
    period: int = Field(default=1, ge=1, le=MAX_SLOTS)


class Document(Section):
    format: Literal[1] = 1
    description: str = ""
    policy: str = "orcd"
    seed: int = Field(default=1, ge=0, lt=2**63)
    slots: int = Field(default=10_000, ge=1, le=MAX_SLOTS)
    warmup: int | None = Field(default=None, ge=0, lt=MAX_SLOTS)
    load: float | None = Field(default=None, gt=0, le=MAX_LOAD)
    buffer: int | None = Field(default=None, ge=1, le=10**9)
    discipline: Discipline = "fifo"
    network: Network
    flows: list[Flow] = Field(min_length=1)
    gossip: Gossip = Gossip()
    placement: dict[Name, list[Name]] = {}
