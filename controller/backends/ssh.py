"""The `ssh` backend: it starts a joiner on each machine, through the system's `ssh`."""

import math
import os
import shlex
import shutil
from collections import Counter
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager
from ipaddress import ip_address

from ...nodes.addresses import parse_address
from ...nodes.errors import InputError, RunError, unknown
from ...nodes.keys import passing_key
from ...nodes.launcher import describe_exit
from ..emulation.plan import Plan
from .guests import JOINER_ARGUMENTS, Guest, open_party
from .lobby import Lobby
from .machines import MeshOfMachines
from .mesh import Mesh
from .options import BackendOptions, Notify
from .ports import ForeignAddressError, Ports, open_ports

# A jump host's sshd begins to drop connections once ten have yet to log in.
_AT_ONCE = 8
# A joiner ends with its control connection, so nothing is lost by ending ssh early.
_SECONDS_TO_EXIT = 1.0
_SSH_FAILED = 255
_NOT_FOUND = 127
_SETTINGS = (
    "BatchMode=yes",  # several machines cannot share one terminal for their questions
    "ControlMaster=no",  # a master that is running is used, but none is left behind
    "ClearAllForwardings=yes",
    "RemoteCommand=none",
)
_USE_LISTEN = "Name an address of this machine that every host can reach, with --listen HOST:PORT."


@asynccontextmanager
async def open_mesh(
    options: BackendOptions, names: Sequence[str], notify: Notify
) -> AsyncIterator[Mesh]:
    if not shutil.which("ssh"):
        raise RunError("--backend ssh needs the ssh command, which is not on the PATH.")
    lobby = Lobby(passing_key(), options.timeout, notify)
    guests = [
        Guest(host, _command(host, options.timeout), grace=_SECONDS_TO_EXIT)
        for host in options.hosts
    ]
    with ExitStack() as stack:
        listen = options.listen and parse_address(options.listen, "--listen")
        ports = stack.enter_context(open_ports(*listen)) if listen else None
        async with open_party(lobby, options.timeout, notify) as party:
            await party.start(guests, _explain, _AT_ONCE)
            ports = ports or _open_where_seen(guests, stack)
            addresses = {guest: guest.sees if ports.is_wildcard else ports.host for guest in guests}
            await party.admit(addresses, ports.listener)
            lobby.hosts.sort(key=lambda host: options.hosts.index(host.name))
            yield _SshMesh(options, lobby, ports.udp, notify)


def _command(host: str, timeout: float) -> list[str]:
    program = os.environ.get("SLOTMESH_SSH_COMMAND") or "slotmesh"
    # pip and pipx install into ~/.local/bin, which only a login shell puts on the path.
    script = f'PATH="$PATH:$HOME/.local/bin"; {program} {" ".join(JOINER_ARGUMENTS)}'
    settings = [*_SETTINGS, f"ConnectTimeout={math.ceil(timeout / 2)}"]
    flags = [f"-o{setting}" for setting in settings]
    return ["ssh", "-T", *flags, "--", host, f"sh -c {shlex.quote(script)}"]


def _open_where_seen(guests: Sequence[Guest], stack: ExitStack) -> Ports:
    """Listen on the address from which most hosts saw ssh come. Loopback serves only if all did."""
    try:
        seen = Counter(ip_address(guest.sees) for guest in guests)
    except ValueError:
        raise RunError(f"a host did not say where ssh came from. {_USE_LISTEN}") from None
    address = max(seen, key=lambda address: (not address.is_loopback, seen[address]))
    try:
        return stack.enter_context(open_ports(str(address), 0))
    except ForeignAddressError:
        raise RunError(
            f"the hosts saw ssh come from {address}, a jump host or NAT. {_USE_LISTEN}"
        ) from None


def _explain(host: str, status: int, said: str) -> str:
    if status == _SSH_FAILED:
        why = said.removeprefix("ssh: ").rstrip(".") or "the connection was lost"
        return f"cannot reach {host} over ssh: {why}. `ssh {host} true` must work with no prompt."
    if status == _NOT_FOUND:
        return (
            f"slotmesh is not installed on {host}, or is not on the PATH that ssh gets there. "
            "Install it, or set SLOTMESH_SSH_COMMAND to its path."
        )
    return f"slotmesh on {host} {describe_exit(status)} before it joined. {said}".strip()


class _SshMesh(MeshOfMachines):
    async def _placed(self, plan: Plan) -> Mapping[int, str]:
        return {node: self._host_named(name) for node, name in plan.placement.items()}

    def _host_named(self, name: str) -> str:
        """A scenario may leave out the `user@` of a --host."""
        hosts = self._options.hosts
        known = {host.rpartition("@")[2]: host for host in hosts} | {host: host for host in hosts}
        if name not in known:
            raise InputError(f"[placement]: {unknown('--host', name, hosts)}")
        return known[name]
