"""Emulate a lossy wireless mesh, and compare routing policies by measured delay."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Loaded on first use, so that a node process never pays for the controller's libraries.
_HOMES = {
    "run": ".controller.api",
    "compare": ".controller.api",
    "capacity": ".controller.api",
    "load": ".controller.api",
    "Capacity": ".controller.theory.capacity",
    "Comparison": ".controller.experiment.notebook",
    "RunResult": ".controller.statistics.results",
    "Policy": ".nodes.policies.interface",
    "View": ".nodes.policies.interface",
    "Key": ".nodes.policies.interface",
    "Head": ".nodes.policies.interface",
    "Outcome": ".nodes.policies.interface",
    "with_f": ".controller.scenario.policy",
    "SlotmeshError": ".nodes.errors",
    "InputError": ".nodes.errors",
    "RunError": ".nodes.errors",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'slotmesh' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
