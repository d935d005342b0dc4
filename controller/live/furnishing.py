"""Gives a program a node's view of the system, in mount and host-name namespaces of its own."""

import ctypes
import os
import re
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...nodes.namespaces import unshare

_NEW_MOUNTS, _NEW_HOST_NAME = 0x00020000, 0x04000000
_NO_SUID_DEVICES_OR_PROGRAMS = 0x2 | 0x4 | 0x8
_BIND, _RECURSIVE, _SLAVE = 0x1000, 0x4000, 0x80000
_DETACH = 2
# Any folder would do for a moment, and this one always exists.
_SCRATCH = Path("/proc")


def furnish(own: str, hosts: Mapping[str, str]) -> None:
    """Call it from within the node's namespaces. `hosts` has the address of each host name."""
    unshare(_NEW_MOUNTS | _NEW_HOST_NAME)
    _mount("none", "/", flags=_RECURSIVE | _SLAVE)  # so that no mount below reaches the machine
    socket.sethostname(own)
    lines = ["127.0.0.1 localhost", "::1 localhost", *(f"{a} {h}" for h, a in hosts.items())]
    _cover(Path("/etc/hosts"), "\n".join([*lines, ""]).encode())
    # The machine's resolver daemons know no node, and would take questions out of the mesh.
    if (switch := Path("/etc/nsswitch.conf")).exists():
        _cover(switch, re.sub(rb"(?m)^hosts:.*", b"hosts: files", switch.read_bytes()))
    if os.path.isdir("/var/run/nscd"):
        _mount("tmpfs", "/var/run/nscd", "tmpfs")
    # These show the mesh's processes and the node's devices. Some containers refuse them.
    for kind, folder in ("proc", "/proc"), ("sysfs", "/sys"):
        with suppress(OSError):
            _mount(kind, folder, kind, _NO_SUID_DEVICES_OR_PROGRAMS)


def _cover(path: Path, content: bytes) -> None:
    """Lay a file over another. It is on no disk, and goes with the namespace."""
    _mount("tmpfs", _SCRATCH, "tmpfs")
    (cover := _SCRATCH / path.name).write_bytes(content)
    cover.chmod(0o644)
    _mount(cover, path, flags=_BIND)
    ctypes.CDLL(None).umount2(bytes(_SCRATCH), _DETACH)


def _mount(source: str | Path, target: str | Path, kind: str = "", flags: int = 0) -> None:
    names = map(os.fsencode, (source, target, kind))
    if ctypes.CDLL(None, use_errno=True).mount(*names, ctypes.c_ulong(flags), None):
        raise OSError(number := ctypes.get_errno(), f"mounting {target}: {os.strerror(number)}")
