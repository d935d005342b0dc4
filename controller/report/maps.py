"""A map for each policy: where its packets went, and where they queued. All share one scale."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from ..plain_text import file_stem
from ..results import RunResult
from .labels import Label, place_labels
from .layout import Layout, Points
from .study import Study
from .style import GREY, INK, Drawing, Look

Traffic = Mapping[tuple[int, int], float]
"""Packets per slot, by sender and receiver."""

_TITLE_POINTS, _KEY_POINTS = 14, 26
_SOURCE = "#aab2ba"
_MOST_LINKS = 3000
_FAINTEST = 0.002
"""The least traffic that is drawn, as a share of the busiest link's."""


def network_maps(study: Study, layout: Layout) -> Iterator[Drawing]:
    backlogs = {
        policy: np.mean([run.detail.node_backlog for run in runs], axis=0)
        for policy, runs in study.runs.items()
    }
    traffic = {policy: _traffic(runs) for policy, runs in study.runs.items()}
    fullest = np.max([*backlogs.values()], axis=0)
    most_queued = max(float(fullest.max()), 1)
    busiest = max((rate for own in traffic.values() for rate in own.values()), default=1)
    size = 7 if len(fullest) <= 20 else 6
    labels = label_nodes(study, layout, fullest, disc_radii(layout, fullest, most_queued), size)
    for number, row in enumerate(study.rows, 1):
        look, radii = study.looks[row.policy], disc_radii(layout, backlogs[row.policy], most_queued)
        figure, axes = _canvas(layout)
        links = LineCollection([*layout.points[background_links(study)]], zorder=1)
        links.set(color="#d3d7db", linewidth=0.4)
        axes.add_collection(links)
        _draw_traffic(axes, layout, traffic[row.policy], busiest, radii, look)
        _draw_nodes(axes, study, layout, radii, labels, size)
        top = layout.height + _TITLE_POINTS / 2
        axes.plot(7, top, **look.points)
        title = look.label + (" (growing)" if row.verdict == "growing" else "")
        axes.text(14, top, title, va="center_baseline", size=8)
        _draw_key(axes, layout, most_queued, busiest, look)
        yield Drawing(f"map-{number}-{file_stem(row.policy)}", figure, "")


def disc_radii(layout: Layout, backlogs: Points, most: float) -> Points:
    """Area follows the logarithm, or one growing queue would hide all the others."""
    least = layout.radius / 5
    shares: Points = np.log1p(backlogs) / np.log1p(most)
    return np.sqrt(least**2 + (layout.radius**2 - least**2) * shares)


def background_links(study: Study) -> list[tuple[int, int]]:
    """Each pair once. Of very many, the strongest."""
    strongest = sorted(study.network.links, key=lambda link: -link[2])
    return [*dict.fromkeys((min(a, b), max(a, b)) for a, b, _ in strongest)][:_MOST_LINKS]


def label_nodes(
    study: Study, layout: Layout, backlogs: Points, radii: Points, size: float
) -> list[Label]:
    """Destinations come first, then the nodes with the longest queues."""
    _, destinations = study.ends
    order = sorted(range(len(radii)), key=lambda node: (node not in destinations, -backlogs[node]))
    used = _traffic([runs[0] for runs in study.runs.values()])
    routes = [link for link, _ in used.most_common(200)]
    radii = radii.copy()
    radii[[*destinations]] = 1.3 * destination_half_side(layout)
    return place_labels(layout, study.network.nodes, radii + 0.6, order, size, routes)


def destination_half_side(layout: Layout) -> float:
    return 0.5 * layout.radius


def _traffic(runs: Sequence[RunResult]) -> Counter[tuple[int, int]]:
    rates: Counter[tuple[int, int]] = Counter()
    for run in runs:
        slots = run.slots * len(runs)
        rates.update({(a, b): packets / slots for a, b, packets in run.detail.link_packets})
    return rates


def _canvas(layout: Layout) -> tuple[Figure, Axes]:
    """Axes whose unit is one point."""
    height = layout.height + _TITLE_POINTS + _KEY_POINTS
    figure = Figure(figsize=(layout.width / 72, height / 72))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, layout.width), ylim=(-_KEY_POINTS, layout.height + _TITLE_POINTS))
    axes.set_axis_off()
    return figure, axes


def _arrow_width(layout: Layout, share: float) -> float:
    return max(0.42 * layout.radius * share, 0.3)


def _draw_traffic(
    axes: Axes, layout: Layout, traffic: Traffic, busiest: float, radii: Points, look: Look
) -> None:
    drawn = {link: rate for link, rate in traffic.items() if rate >= _FAINTEST * busiest}
    arrows = []
    for (sender, receiver), rate in drawn.items():
        start, end = layout.points[sender], layout.points[receiver]
        along = (end - start) / max(np.hypot(*(end - start)), 1e-9)
        across = np.array([along[1], -along[0]])
        half = _arrow_width(layout, rate / busiest) / 2
        barb = 1.4 * half + 0.9
        if (receiver, sender) in drawn:  # each direction keeps to its own right
            start, end = start + across * (half + 0.5), end + across * (half + 0.5)
        tip = end - along * (max(radii[receiver], 0.6 * layout.radius) + 0.5)
        neck = tip - along * 2 * barb
        side = [(start, half), (neck, half), (neck, barb)]
        outline = [*side, (tip, 0), *((point, -width) for point, width in reversed(side))]
        arrows.append([point + across * width for point, width in outline])
    # Below some width all arrows look alike, so the least used ones fade instead.
    fills = [to_rgba(look.colour, min(0.3 + 12 * rate / busiest, 0.85)) for rate in drawn.values()]
    axes.add_collection(PolyCollection(arrows, facecolors=fills, linewidths=0, zorder=2))


def _draw_nodes(
    axes: Axes, study: Study, layout: Layout, radii: Points, labels: Sequence[Label], size: float
) -> None:
    sources, destinations = study.ends
    fills = [_SOURCE if node in sources else "white" for node in range(len(radii))]
    x, y = layout.points.T
    axes.scatter(x, y, (2 * radii) ** 2, fills, edgecolors=INK, linewidths=0.6, zorder=3)
    side, ends = 2 * destination_half_side(layout), sorted(destinations)
    # A destination may relay too, and then its queue's disc must show around the square.
    sides = [min(side, 1.2 * radii[n]) if radii[n] > 0.6 * side else side for n in ends]
    axes.scatter(x[ends], y[ends], np.square(sides), INK, marker="s", linewidths=0, zorder=4)
    plate = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
    for text, left, bottom in labels:
        axes.text(left, bottom, text, ha="center", va="center", size=size, bbox=plate, zorder=5)


def _draw_key(axes: Axes, layout: Layout, most_queued: float, busiest: float, look: Look) -> None:
    def entry(x: float, y: float, marker: str, size: float, fill: str, text: str) -> None:
        axes.plot(x, y, marker=marker, markersize=size, mfc=fill, mec=INK, mew=0.6)
        axes.text(x + size / 2 + 3, y, text, va="center_baseline", size=6, color=GREY)

    middle = -_KEY_POINTS / 2
    entry(7, middle + 4.5, "o", 4.5, _SOURCE, "source")
    entry(7, middle - 4.5, "s", 4.5, INK, "destination")
    rate = float(f"{busiest:.1g}")
    width = _arrow_width(layout, rate / busiest)
    axes.plot([58, 70], [middle] * 2, c=look.colour, alpha=0.85, lw=width, solid_capstyle="butt")
    words = f"{rate:g} packet{'' if rate == 1 else 's'}/slot"
    axes.text(73, middle, words, va="center_baseline", size=6, color=GREY)
    large = float(f"{most_queued:.1g}")
    small = large / 10 if large < 20 else 1
    small_disc, large_disc = 2 * disc_radii(layout, np.array([small, large]), most_queued)
    entry(150, middle, "o", small_disc, "white", f"{small:g}")
    entry(186, middle, "o", large_disc, "white", f"{large:,.0f} queued")
