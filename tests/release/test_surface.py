"""A program that was written against a release keeps working."""

from release.surface import PINNED, surface


def test_the_public_names_flags_and_keys_are_those_pinned():
    pinned, present = set(PINNED.read_text().splitlines()), set(surface())
    assert pinned - present == set(), "released names must stay"
    assert present - pinned == set(), "a new name is a promise: pin it in surface.txt"
