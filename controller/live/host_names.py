"""The names by which programs find nodes. A node's own name is any text, and may not do."""

import re
import socket
from collections.abc import Sequence
from itertools import chain, count

_HOST_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*(\.[A-Za-z0-9_-]+)*")
_LONGEST = 63


def host_names(names: Sequence[str]) -> list[str]:
    """No two are the same, even in another case. Names that can stay as they are do so."""
    taken = {"localhost"}
    hosts = {}
    for name in names:
        if _resolves(name) and name.lower() not in taken:
            taken.add(name.lower())
            hosts[name] = name
    for name in names:
        if name not in hosts:
            stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:50].strip("-")
            stem = stem if _resolves(stem) else f"node-{stem}".strip("-")
            choices = chain([stem], (f"{stem}-{number}" for number in count(2)))
            hosts[name] = next(choice for choice in choices if choice not in taken)
            taken.add(hosts[name])
    return [hosts[name] for name in names]


def _resolves(name: str) -> bool:
    if len(name) > _LONGEST or not _HOST_NAME.fullmatch(name) or re.fullmatch(r"[0-9.]+", name):
        return False
    try:
        socket.inet_aton(name)  # to a resolver, even 0x7 is an address
    except OSError:
        return True
    return False
