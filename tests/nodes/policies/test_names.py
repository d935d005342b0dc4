from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotmesh import InputError
from slotmesh.controller.model.plan import Constraint
from slotmesh.controller.scenario.inputs import Inputs
from slotmesh.controller.scenario.policy import choose_policy
from slotmesh.controller.theory.ranking import rank
from slotmesh.nodes.errors import NeedsRunError
from slotmesh.nodes.policies.catalog import (
    ALIASES,
    MAX_LENGTH,
    MAX_NESTING,
    POLICIES,
    build_policy,
    parse_name,
)
from slotmesh.nodes.wire.packing import pack, unpack
from support.networks import model_of


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("orcd", ("orcd", {})),
        (" f-policy : k = 2.5 ", ("f-policy", {"k": 2.5})),
        (
            "guard:inner=[exor:metric=etx],slack=4",
            ("guard", {"inner": "exor:metric=etx", "slack": 4}),
        ),
        ("pcs:w=[[2,-1],[-1,2]]", ("pcs", {"w": [[2, -1], [-1, 2]]})),
    ],
)
def test_a_name_splits_into_policy_and_options(text, parsed):
    assert parse_name(text) == parsed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("backpresure", "Did you mean 'backpressure'"),
        ("exor:metrik=etx", "Did you mean 'metric'"),
        ("exor:metric=hops", "unknown metric 'hops'"),
        ("orcd:k=2", "unknown option 'k'"),
        ("f-policy:k=1.5", "k must be a number from 2"),
        ("f-policy:k=nan", "not a finite number"),
        ("f-policy:k=2,k=3", "given twice"),
        ("f-policy:k", "key=value"),
        ("f-policy:k=[2", "brackets do not match"),
        ("f-policy:f=steep", "only from Python"),
        ("guard:slack=-1", "slack must be a whole number"),
        ("guard:slack=0.5", "slack must be a whole number"),
        ("guard:inner=3", "inner must be a policy's name"),
        ("guard:inner=exr", "Did you mean 'exor'"),
        ("exor:metric=\ud800", "printable"),
        ("guard:inner=" * (MAX_NESTING + 1) + "exor", "nested at most 8 deep"),
        ("pcs:w=" + "[" * 9 + "]" * 9, "nested at most 8 deep"),
        ("pcs:w=[" + '{"":' * 4000 + "]", "square matrix"),
        ("f-policy:k=" + "9" * 5000, "not a finite number"),
        ("orcd" + "x" * MAX_LENGTH, "at most 20,000 characters"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_a_bad_name_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        build_policy(text)


NAMES = st.sampled_from([*POLICIES, *ALIASES, "guard", "absent.py:Class", "~absent/.py", ""])
KEYS = st.sampled_from(["k", "f", "w", "inner", "slack", "metric", "self", ""])
NUMBERS = (st.integers(-3, 9) | st.integers() | st.floats()).map(str)
ODD_TEXT = st.text(st.characters(), max_size=6) | st.text('[]{},:="\\ .py-e19', max_size=12)


def compound(values):
    options = st.lists(st.tuples(KEYS, values).map("=".join), max_size=3).map(",".join)
    listed = st.lists(values, max_size=3).map(lambda items: f"[{','.join(items)}]")
    return listed | st.tuples(NAMES, options).map(":".join)


@settings(max_examples=600, derandomize=True, database=None, deadline=None)
@given(
    st.recursive(NAMES | NUMBERS | ODD_TEXT, compound, max_leaves=8)
    | st.builds("pcs:w=[[{0},{1}],[{1},{2}]]".format, NUMBERS, NUMBERS, NUMBERS)
    | st.builds("guard:slack={},k={}".format, NUMBERS, NUMBERS)
)
def test_any_text_is_a_working_policy_or_an_input_error(text):
    switch = model_of(3, {(0, 2): 1.0, (1, 2): 1.0})
    try:
        spec = choose_policy(text, Inputs(Path("absent")), switch, Constraint("crossbar"))
    except InputError:
        return
    policy = build_policy(*unpack(pack(spec)))
    places = [(0, 0), (0, 1), (1, 0)]
    with suppress(NeedsRunError):
        assert rank(policy, "abc", switch, 2, [70, 900, 0], places).costs.keys() == {"a", "b", "c"}
