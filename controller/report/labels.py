"""Puts names beside the nodes of a map. A name that has no free place is left out."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple
from unicodedata import east_asian_width

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .layout import Layout, Points
from .style import shortened

_MOST_TRIED = 200
_MOST_LABELS = 60
_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (1, 1), (-1, -1), (-1, 1))


class Label(NamedTuple):
    text: str
    x: float
    y: float
    """Of its centre."""


def place_labels(
    layout: Layout,
    names: Sequence[str],
    radii: Points,
    order: Sequence[int],
    size: float,
    routes: Sequence[tuple[int, int]],
) -> list[Label]:
    """Nodes early in `order` choose first. A label keeps off `routes` where it has the choice."""
    points, corner = layout.points, np.array([layout.width, layout.height])
    # Boxes are centres and half sizes. A disc's box is a little smaller than the disc's bounds.
    centres, halves = points, 0.9 * np.column_stack([radii, radii])
    steps = np.linspace(0.05, 0.95, 19)[:, None]
    dots = np.vstack([points, *(points[a] + steps * (points[b] - points[a]) for a, b in routes)])
    labels: list[Label] = []
    for node in order[:_MOST_TRIED]:
        if len(labels) == _MOST_LABELS:
            break
        text = shortened(names[node], 26 if len(names) <= 20 else 14)
        half = np.array([_width(text, size) / 2 + 1, 0.64 * size])
        free: list[tuple[int, int, Points]] = []
        for side, slide in product(_SIDES, (0, 1)):
            centre = points[node] + side * (half + radii[node] * (0.92 if all(side) else 1) + 0.3)
            if slide:
                centre = np.clip(centre, half, corner - half)
            is_inside = (centre >= half).all() and (centre <= corner - half).all()
            if is_inside and not (np.abs(centres - centre) < halves + half).all(axis=1).any():
                crossed = (np.abs(dots - centre) < half + 1).all(axis=1).sum()
                # Beside another node, it would be taken for that one's name.
                gaps = np.hypot(*np.maximum(np.abs(points - centre) - half, 0).T) - radii
                rivals = (np.delete(gaps, node) < gaps[node] + 2).sum()
                if not rivals or len(names) <= _MOST_LABELS or not labels:
                    free.append((crossed + 20 * rivals + all(side), len(free), centre))
        if free:
            centre = min(free)[-1]
            centres, halves = np.vstack([centres, centre]), np.vstack([halves, half])
            labels.append(Label(text, round(float(centre[0]), 1), round(float(centre[1]), 1)))
    return labels


def _width(text: str, size: float) -> float:
    """With room for a browser's own font, which may be wider than ours."""
    font = FontProperties(family="DejaVu Sans", size=size)
    width, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return 1.05 * width + 0.5 * size * sum(east_asian_width(c) in "WF" for c in text)
