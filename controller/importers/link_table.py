"""A table of links: sender, receiver and probability, one direction a row."""

import csv
import io

from ...nodes.errors import InputError


def read_link_table(text: str, origin: str) -> list[tuple[str, str, float]]:
    links: list[tuple[str, str, float]] = []
    rows = csv.reader(io.StringIO(text, newline=""))
    for number, row in enumerate(row for row in rows if any(map(str.strip, row))):
        place = f"{origin}, line {rows.line_num}"
        if len(row) < 3:
            raise InputError(f"{place}: expected a sender, a receiver and a probability.")
        sender, receiver, value = (cell.strip() for cell in row[:3])
        try:
            p = float(value)
        except ValueError:
            if number == 0:
                continue  # the header
            raise InputError(f"{place}: {value!r} is not a number.") from None
        if not 0 <= p <= 1:
            raise InputError(f"{place}: a probability must be from 0 to 1, not {value}.")
        links.append((sender, receiver, p))
    return links
