"""Where and how runs are played. None of it changes a result."""

from collections.abc import Callable
from dataclasses import dataclass

from ...nodes.errors import InputError, unknown

BACKENDS = ("udp", "memory", "netns")
DEFAULT_TIMEOUT = 30.0
MAX_TIMEOUT = 86_400.0

Progress = Callable[[int], None]
"""Called now and then with the number of slots that a run has finished."""

Notify = Callable[[str], None]
"""Called with a line of plain text for the user."""


@dataclass(frozen=True)
class BackendOptions:
    backend: str = "udp"
    timeout: float = DEFAULT_TIMEOUT
    """Seconds of silence from a node or a host after which the run fails."""
    listen: str | None = None
    """For `remote`: the HOST:PORT that other machines join."""
    hosts: tuple[str, ...] = ()
    """For `ssh`: the machines."""
    image: str | None = None
    """For `docker`: the image of the node containers."""
    scheduler: str | None = None
    """The address of a Dask scheduler that is to be handed whole runs."""

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise InputError(f"--backend: {unknown('backend', str(self.backend), BACKENDS)}")
        if not 0 < self.timeout <= MAX_TIMEOUT:
            raise InputError(
                f"--timeout: must be above 0 and at most {MAX_TIMEOUT:g} s, not {self.timeout}."
            )
