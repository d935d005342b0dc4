"""K7: a line of JSON, then a row for each burst, channel and receiver that heard some of it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from math import fsum

from .table import Table, column_named
from .topology import Topology
from .values import Scale

_COLUMNS = (["datetime"], ["src"], ["dst"], ["channel", "channels"], ["pdr"])
_PAUSE = 60
"""Seconds with no row that end a burst. Its receivers report within a few of each other."""
_TIME = re.compile(r"(\d{4})\D(\d\d?)\D(\d\d?)\D(\d\d?)\D(\d\d)(?:\D(\d\d))?")

_Report = tuple[float, str, float]
"""Time, receiver, and the share of the burst that it heard."""


def recognises(table: Table) -> bool:
    found = table.header(*_COLUMNS)
    return bool(found and column_named(found[0], ("txcount", "meanrssi")) is not None)


def read(table: Table, topology: Topology) -> None:
    found = table.header(*_COLUMNS)
    assert found is not None
    header, columns = found
    scale = Scale(topology)
    reports: dict[tuple[str, str], set[_Report]] = defaultdict(set)
    for row in table.rows_after(header.line):
        place = f"line {row.line}"
        time, sender, receiver, channel, share = map(row.cell, columns)
        if len(row.cells) > len(header.cells):
            raise table.fault(row, "it has more cells than the header.")
        if not sender or not receiver:
            topology.count("Left out rows that name no single link", place)
            continue
        if (seconds := _seconds(time[:40])) is None:
            raise table.fault(row, f"expected a time like 2018-01-11 16:32:22, not {time[:40]!r}.")
        topology.node(sender, place)
        topology.node(receiver, place)
        reports[sender, channel].add((seconds, receiver, scale.read(share, place)))
    scale.finish()
    bursts: Counter[str] = Counter()
    shares = defaultdict(list)
    for (sender, _), own in reports.items():
        bursts[sender] += _count_bursts(sorted(own))
        for _, receiver, p in own:
            shares[sender, receiver].append(p)
    for ends in sorted(shares):
        topology.link(ends, fsum(shares[ends]) / bursts[ends[0]], f"node {ends[0]!r}")
    topology.remark(
        "A link is the mean over all its sender's bursts and channels. "
        "A burst with no row for a receiver counts as 0 for it."
    )
    most = max(bursts.values(), default=0)
    for sender, count in bursts.items():
        if count < most:
            what = "Senders that may be overstated, as a burst that nobody heard leaves no row"
            topology.count(what, f"{sender!r}, with {count:,} bursts where others have {most:,}")


def _count_bursts(reports: Iterable[_Report]) -> int:
    count, last = 0, None
    receivers: set[str] = set()
    for seconds, receiver, _ in reports:
        if last is None or seconds - last > _PAUSE or receiver in receivers:
            count, receivers = count + 1, set()
        last = seconds
        receivers.add(receiver)
    return count


@lru_cache(maxsize=1024)
def _seconds(time: str) -> float | None:
    if not (match := _TIME.match(time)):
        return None
    year, month, day, hour, minute, second = map(int, match.groups("0"))
    try:
        return (datetime(year, month, day, hour, minute, second) - datetime.min).total_seconds()
    except ValueError:
        return None
