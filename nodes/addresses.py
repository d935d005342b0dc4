"""HOST:PORT as users write it."""

import re

from .errors import InputError

Address = tuple[str, int]

_FORM = re.compile(r"(?:\[([\w:.%-]+)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)):(\d{1,5})", re.ASCII)
_MAX_LENGTH = 260


def parse_address(text: str, flag: str) -> Address:
    parts = _FORM.fullmatch(text.strip()) if len(text) <= _MAX_LENGTH else None
    if not parts or int(parts[3]) > 65_535:
        raise InputError(
            f"{flag}: must be HOST:PORT, as in 192.0.2.1:7700 or [2001:db8::1]:7700, "
            f"not {text[:80]!r}."
        )
    return parts[1] or parts[2], int(parts[3])


def show_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
