"""How figures look. A policy has one colour, marker and dash in all of them.

Letters that the figures' own font lacks are drawn in an installed font that has them.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Affine2D, Bbox

from ..files.plain_text import listed, plain

_OWN = "DejaVu Sans"
_PLACEHOLDERS = "lastresort"  # it has a box for every letter
_TRUETYPE_OUTLINES = 1, 0  # the version of `maxp`; a PDF cannot embed others as Type 42

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.0
_FOOTER_INCHES = 0.2
INK, GREY, FAINT = "#1d2329", "#66707a", "#e4e7ea"

# Okabe and Ito's colours for the colour-blind, with an olive in place of their pale yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#333333", "#56b4e9", "#8c8c1f")
# In grey, marker and dash tell policies apart. The lengths share no factor, so looks seldom recur.
_MARKERS = ("o", "s", "^", "D", "v", "X", "P", "*", "<", ">", "p")
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.2, 1.2), (7, 2), (3, 1, 1, 1, 1, 1))
_USUAL = ("orcd", "backpressure", "d-orcd", "e-divbar", "exor", "shortest-path", "guard")
# More policies than that palette holds. Their colours stay apart from it for the colour-blind too.
_FURTHER = {
    "mc-orcd": ("#7b3ff2", "*", (9, 1.2, 2.5, 1.2)),
    "bcp": ("#8b0000", "<", (1, 2.8)),
    "q-routing": ("#332288", ">", (3, 3)),
    "geographic": ("#a0b348", "d", (7, 0.8, 1, 0.8, 1, 0.8, 1, 0.8)),
}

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


def fit_fonts(figure: Figure) -> set[str]:
    """Give each text the installed fonts that it needs. Returns the letters that none has."""
    texts = figure.findobj(Text)
    lacking = {letter for text in texts for letter in text.get_text()} - _own_letters() - {"\n"}
    if not lacking:
        return set()
    families, undrawn = _fallbacks(frozenset(lacking))
    for text in texts:
        if families and not lacking.isdisjoint(text.get_text()):
            text.set_fontfamily([_OWN, *families, "sans-serif"])
    return set(undrawn)


def font_warnings(undrawn: Iterable[str], where: str) -> list[str]:
    if not (letters := [f"{letter} (U+{ord(letter):04X})" for letter in sorted(undrawn)]):
        return []
    return [
        f"no TrueType font on this machine has {listed(letters)}, so names with them show boxes "
        f"in {where}. Install one that does, such as Debian's fonts-ipafont-gothic for Japanese, "
        "and run this again."
    ]


@cache
def _own_letters() -> frozenset[str]:
    return frozenset(map(chr, FT2Font(font_manager.findfont(_OWN)).get_charmap()))


@cache
def _fallbacks(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The fewest families that will do, so that one name is not drawn in several."""
    offers = {
        entry: has
        for entry, font in _installed()
        if (has := {letter for letter in letters if font.get_char_index(ord(letter))})
    }
    families = []
    while offers:
        best = max(offers, key=lambda entry: (len(offers[entry] & letters), _is_regular(entry)))
        if not (has := offers.pop(best) & letters):
            break
        font_manager.fontManager.addfont(best.fname)
        families.append(best.name)
        letters -= has
    return families, letters


def _installed() -> Iterator[tuple[font_manager.FontEntry, FT2Font]]:
    """Not from matplotlib's own list, which misses any font installed since it was made."""
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or only bitmaps
            font = FT2Font(path)
            table = font.get_sfnt_table("maxp")
            is_real = _PLACEHOLDERS not in font.family_name.lower().replace(" ", "")
            if is_real and table and table["version"] == _TRUETYPE_OUTLINES:
                yield font_manager.ttfFontProperty(font), font


def _is_regular(entry: font_manager.FontEntry) -> bool:
    return entry.style == "normal" and entry.weight in (400, "normal", "regular")


class Look(NamedTuple):
    label: str
    colour: str
    marker: str
    dashes: tuple[float, ...]

    @property
    def points(self) -> dict[str, Any]:
        size = {"*": 6.5, "X": 5, "P": 5, "D": 3.7, "d": 4.8}.get(self.marker, 4.2)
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
    own = {kind: _numbered(number) for number, kind in enumerate(_USUAL)} | _FURTHER
    chosen: dict[str, tuple[str, str, tuple[float, ...]]] = {}
    # A variant such as bcp:v=1 has its kind's look, if that is free.
    for policy in sorted(policies, key=lambda policy: policy not in own):
        kind = policy.partition(":")[0]
        markers = {marker for _, marker, _ in chosen.values()}
        choices = [*([own[kind]] if kind in own else []), *map(_numbered, range(len(_MARKERS)))]
        unlike = (look for look in choices if look[1] not in markers)
        chosen[policy] = next(unlike, _numbered(max(len(chosen), len(_MARKERS))))
    labels = [shortened(policy, 40) for policy in policies]
    return {
        policy: Look(label if labels.count(label) == 1 else f"{label} ({place})", *chosen[policy])
        for place, (policy, label) in enumerate(zip(policies, labels), 1)
    }


def _numbered(number: int) -> tuple[str, str, tuple[float, ...]]:
    colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
    return colour, marker, _DASHES[number % len(_DASHES)]


def neutral_look(label: str, number: int) -> Look:
    """For a line that belongs to no policy, and so must not have a policy's colour."""
    return Look(label, (INK, GREY, "#9aa3ac")[number % 3], *_numbered(number)[1:])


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


def with_footer(figure: Figure, text: str) -> Bbox:
    """Puts a line below all that the figure has. Gives the larger box to save it in."""
    width, height = figure.get_size_inches()
    style = {"ha": "center", "va": "center", "size": 7, "color": "#b3261e"}
    figure.text(0.5, -_FOOTER_INCHES / 2 / height, text, style, in_layout=False)
    return Bbox.from_extents(0, -_FOOTER_INCHES, width, height)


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


def percent_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axis.set_minor_formatter(NullFormatter())


def plain_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
