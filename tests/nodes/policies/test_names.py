import pytest

from slotmesh import InputError
from slotmesh.nodes.policies.catalog import build_policy
from slotmesh.nodes.policies.names import parse_name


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
    ],
)
def test_a_bad_name_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        build_policy(text)
