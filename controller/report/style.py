"""How figures look. A policy has one colour, marker and dash in all of them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Affine2D

from ..plain_text import plain

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.0
INK, GREY, FAINT = "#1d2329", "#66707a", "#e4e7ea"

# Okabe and Ito's colours for the colour-blind, with an olive in place of their pale yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#333333", "#56b4e9", "#8c8c1f")
# In grey, marker and dash tell policies apart. The lengths share no factor, so looks seldom recur.
_MARKERS = ("o", "s", "^", "D", "v", "X", "P", "*", "<", ">", "p")
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.2, 1.2), (7, 2), (3, 1, 1, 1, 1, 1))
_USUAL = ("orcd", "backpressure", "d-orcd", "e-divbar", "exor", "shortest-path", "guard")

_SETTINGS = {
    "font.size": 8,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,  # a node may be named $x_1$
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "slotmesh",
}


class Look(NamedTuple):
    label: str
    colour: str
    marker: str
    dashes: tuple[float, ...]

    @property
    def points(self) -> dict[str, Any]:
        size = {"*": 6.5, "X": 5, "P": 5, "D": 3.7}.get(self.marker, 4.2)
        edge = {"markeredgecolor": "white", "markeredgewidth": 0.3}
        return {"color": self.colour, "marker": self.marker, "markersize": size, **edge}

    @property
    def line(self) -> dict[str, Any]:
        return self.points | {"linestyle": (0, self.dashes) if self.dashes else "-"}


class Drawing(NamedTuple):
    name: str
    """The stem of its files."""
    figure: Figure
    caption: str


def choose_looks(policies: Sequence[str]) -> dict[str, Look]:
    """The usual policies keep their looks from one report to the next."""
    numbers: dict[str, int] = {}
    for policy in sorted(policies, key=lambda policy: policy not in _USUAL):
        kind = policy.partition(":")[0]
        choices = chain([_USUAL.index(kind)] if kind in _USUAL else [], count())
        numbers[policy] = next(number for number in choices if number not in numbers.values())
    labels = [shortened(policy, 40) for policy in policies]
    looks = {}
    for place, (policy, label) in enumerate(zip(policies, labels), 1):
        number = numbers[policy]
        looks[policy] = Look(
            label if labels.count(label) == 1 else f"{label} ({place})",
            _COLOURS[number % len(_COLOURS)],
            _MARKERS[number % len(_MARKERS)],
            _DASHES[number % len(_DASHES)],
        )
    return looks


def marker_outline(look: Look) -> str:
    """The marker as the data of an SVG path, about one unit across."""
    marker = MarkerStyle(look.marker)
    # Curves are cut into lines of about one unit, so work at a larger size.
    larger = marker.get_transform() + Affine2D().scale(50)
    (corners, *_) = marker.get_path().transformed(larger).to_polygons()
    return "M" + " ".join(f"{x / 50:.2f},{-y / 50:.2f}" for x, y in np.asarray(corners)) + "Z"


def shortened(text: str, most: int) -> str:
    """Names that differ usually do so at one end, so the middle goes."""
    text = plain(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


@contextmanager
def paper_style() -> Iterator[None]:
    """Ours alone: a user's own settings might send node names through LaTeX."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(missing from|does not support)")
        yield


def figure_with_key(looks: Sequence[Look], height: float, *, lines: bool = True) -> Figure:
    """A column's width, with the key above a plot of `height` inches."""
    longest = max(len(look.label) for look in looks)
    columns = 3 if longest <= 13 else 2 if longest <= 22 else 1
    rows = -(-len(looks) // columns)
    figure = Figure(figsize=(COLUMN_INCHES, height + 0.145 * rows), layout="constrained")
    key = figure.legend(
        [Line2D([], [], **(look.line if lines else look.points | {"ls": ""})) for look in looks],
        ["label"] * len(looks),  # matplotlib would drop a name that starts with an underscore
        loc="outside upper center",
        ncols=columns,
        handlelength=2.8 if lines else 1,
        columnspacing=1,
        handletextpad=0.5,
        labelspacing=0.35,
        borderpad=0.25,
        borderaxespad=0.3,
    )
    for text, look in zip(key.get_texts(), looks):
        text.set_text(look.label)
    return figure


def scale_to(axes: Axes, side: str, values: Sequence[float]) -> bool:
    """Logarithmic where the values span so much that the small would be lost. True if so."""
    positive = [value for value in values if value > 0]
    if not positive or max(positive) < 6 * min(positive):
        return False
    set_scale: Callable[[str], None] = axes.set_xscale if side == "x" else axes.set_yscale
    set_scale("log")
    axis = axes.xaxis if side == "x" else axes.yaxis
    if max(positive) < (300 if side == "y" else 40) * min(positive):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plain_ticks(axis)
    return True


def plain_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
