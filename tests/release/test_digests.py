"""One seed gives one result in every release. Only the correction of a wrong one may change it."""

import json

from release.digests import PINNED, digests


def test_the_digests_are_those_of_the_first_release():
    assert digests() == json.loads(PINNED.read_text())
