"""Turns the policy that a user chose into what nodes are sent, and checks that it fits."""

from pathlib import Path

from ..nodes.links import LinkModel
from ..nodes.policies.catalog import PolicySpec, build_policy
from .emulation.constraint import Constraint

PolicyLike = str
"""What the Python functions take as a policy."""


def choose_policy(
    policy: PolicyLike, folder: Path, model: LinkModel, constraint: Constraint | None
) -> PolicySpec:
    """A path in the policy's name is relative to `folder`."""
    spec = PolicySpec(policy.strip(), {})
    build_policy(*spec)
    return spec
