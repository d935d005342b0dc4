"""Turns the numbers in a file into probabilities of delivery, or says why they are none."""

import re
from collections.abc import Sequence
from decimal import Decimal
from math import sqrt
from typing import Literal

from ...nodes.errors import unknown
from ..limits import SMALLEST
from .options import setting
from .table import number_in
from .topology import Topology

DEAD_ETX = 4096
Meaning = Literal["other", "etx", "loss", "delivery"]

# The first that fits a heading, in lower case and with spaces between its words, is its meaning.
_MEANINGS: dict[Meaning, str] = {
    "other": r"rssi|\b(snr|sinr|lqi|dbm?|ms|rtt|[kmg]bps|hops?)\b|signal|path ?loss|distance|length"
    r"|cost|metric|latency|delay|bandwidth|throughput|bitrate|capacity",
    "etx": r"etx",
    "loss": r"loss|lost|drop|fail|err|miss|outage|erasure|verlust|perte|p[eé]rdida"
    r"|\b(plr|fer|ber)\b|^per\b(?! ?cent)",
    "delivery": r"deliver|prob|success|reliab|recepti|received|qualit|\b(p|pdr|prr|psr|n?lq|tq)\b",
}


def meaning_of(heading: str) -> Meaning | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:80]).lower()
    words = " ".join(re.findall(r"[^\W_]+", spaced))
    return next((name for name, signs in _MEANINGS.items() if re.search(signs, words)), None)


def choose_heading(headings: Sequence[str], topology: Topology, place: str) -> str:
    """Which of a link's columns or attributes holds its quality."""
    options = topology.options
    if options.columns is not None:
        if options.columns not in headings:
            raise topology.fault(place, unknown("column", options.columns, headings))
        return options.columns
    asked = (options.values or "").removesuffix("percent").rstrip("-") or "delivery"
    fitting: Sequence[str] = headings
    # With no option, a column of loss or ETX is chosen so as to be refused with advice.
    for meaning in [asked] if options.values else [asked, "loss", "etx"]:
        if found := [heading for heading in headings if meaning_of(heading) == meaning]:
            fitting = found
            break
    if not fitting:
        raise topology.fault(place, "the links have no probability of delivery.")
    if len(fitting) > 1:
        raise topology.fault(
            place,
            f"which of {', '.join(repr(heading[:40]) for heading in fitting[:8])} is the "
            f"probability of delivery? Name it with {setting('columns', 'NAME')}.",
        )
    if len(headings) > 1:
        topology.remark(f"The quality of a link is taken from {fitting[0]!r}.")
    return fitting[0]


class Scale:
    """Reads the values under one heading, which is empty where a file has none."""

    def __init__(self, topology: Topology, heading: str = "", place: str = "") -> None:
        self._topology = topology
        self._values = topology.options.values
        self._says_percent = bool(re.search(r"%|percent|pct|prozent", heading.lower()))
        self._has_signs = False
        self._largest_bare = Decimal(0)
        self.is_etx = self._values == "etx"
        # `percent` settles only the scale, so it does not overrule a heading that says loss.
        is_doubtful = self._values == "percent" and meaning_of(heading) == "loss"
        if heading and (self._values is None or is_doubtful):
            self._check_heading(heading[:80], place)
        if self.is_etx:
            topology.remark(ETX_NOTE)

    def read(self, cell: str, place: str) -> float:
        fault, values = self._topology.fault, self._values or ""
        if (found := number_in(cell)) is None:
            raise fault(place, f"expected a finite number, not {cell[:40]!r}.")
        number, has_sign = found
        if self.is_etx:
            return from_etx(float(number), self._topology, place)
        if has_sign:
            self._has_signs = True
        else:
            self._largest_bare = max(self._largest_bare, number)
        if has_sign or values.endswith("percent") or (self._says_percent and not values):
            number /= 100
        elif 1 < number <= 100:
            option = setting("values", "loss-percent" if values == "loss" else "percent")
            cause = f"a probability is from 0 to 1, not {cell}. For percentages, use {option}."
            raise fault(place, cause)
        if not 0 <= number <= 1:
            raise fault(place, f"a probability is from 0 to 1, or 0% to 100%, not {cell}.")
        return probability(1 - number if "loss" in values else number, self._topology, place)

    def finish(self) -> None:
        if self._values is not None or not self._largest_bare:
            return
        if self._says_percent and self._largest_bare <= 1:
            raise self._topology.fault(
                "",
                "the heading says percent, but no value is above 1. "
                f"Use --values percent or {setting('values', 'delivery')}.",
            )
        if self._has_signs and not self._says_percent:
            self._topology.remark("Values with no percent sign are taken as fractions of 1.")

    def _check_heading(self, heading: str, place: str) -> None:
        meaning = meaning_of(heading)
        loss = "loss-percent" if self._says_percent or self._values else "loss"
        causes = {
            "loss": f"looks like loss, not delivery. If it is, use {setting('values', loss)}.",
            "etx": "is a cost, not a probability. To take 1/sqrt(ETX) each way, "
            f"use {setting('values', 'etx')}.",
            "other": "is no probability, and cannot be turned into one. If it does hold the "
            f"chance of delivery, use {setting('values', 'delivery')}.",
        }
        if meaning is None:
            self._topology.remark(f"{heading!r} is taken as the probability of delivery.")
        elif meaning in causes:
            raise self._topology.fault(place, f"{heading!r} {causes[meaning]}")


ETX_NOTE = "ETX covers both directions, so each link is taken as symmetric, at 1/sqrt(ETX)."


def probability(number: float | Decimal, topology: Topology, place: str) -> float:
    if not 0 <= number <= 1:
        raise topology.fault(place, f"a probability is from 0 to 1, not {number:.6g}.")
    if number and float(number) < SMALLEST:
        cause = f"a probability must be 0 or at least {SMALLEST:g}, not {number:.3g}."
        raise topology.fault(place, cause)
    return abs(float(number))


def from_etx(cost: float, topology: Topology, place: str) -> float:
    if not 1 <= cost <= 2**32:
        raise topology.fault(place, f"an ETX is from 1 to {2**32:,}, not {cost:g}.")
    return 0.0 if cost >= DEAD_ETX else 1 / sqrt(cost)
