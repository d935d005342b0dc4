import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotmesh.controller.live.host_names import host_names


@pytest.mark.parametrize(
    ("names", "hosts"),
    [
        (["a", "east-relay", "gw.example"], ["a", "east-relay", "gw.example"]),
        (["0", "15", "0x7", "10.1.2.3"], ["node-0", "node-15", "node-0x7", "10-1-2-3"]),
        (["Town Hall", "town-hall", "A", "a"], ["town-hall-2", "town-hall", "A", "a-2"]),
        (["localhost", "東京", "a\n1.2.3.4 b"], ["localhost-2", "node", "a-1-2-3-4-b"]),
    ],
)
def test_names_stay_where_a_resolver_can_take_them(names, hosts):
    assert host_names(names) == hosts


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.text("aA0. -é\n", min_size=1, max_size=4), unique=True, max_size=12))
def test_host_names_are_single_words_and_all_differ(names):
    hosts = host_names(names)
    assert len({host.lower() for host in hosts}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9.-]*", host) for host in hosts)
