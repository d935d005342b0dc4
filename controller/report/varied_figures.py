"""Delay against a varied key, with a panel for each value of the others."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from math import nan
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...nodes.errors import InputError, unknown
from ..files.plain_text import file_stem, plain
from ..model.axes import (
    Condition,
    Point,
    Value,
    crossed_axes,
    is_numeric,
    lines_along,
    value_text,
    varied_values,
)
from ..statistics.comparison import Comparison, interval_method
from ..statistics.rows import Summary
from .delay_figures import cautions, draw_estimate
from .study import Study
from .style import (
    COLUMN_INCHES,
    GREY,
    PAGE_INCHES,
    Drawing,
    Look,
    choose_looks,
    figure_with_key,
    fit_fonts,
    paper_style,
    scale_to,
    shortened,
)

_MOST_PANELS = 12
_MOST_TICKS = 8
_GROWING_ROW = 0.055
"""Its height, as a share of the panel's."""


def delay_against_keys(study: Study) -> Iterator[Drawing]:
    """The load is one of them, if a study has several at one point."""
    comparison = study.whole
    if not comparison.summary[0].varied:
        return
    capacities = {point: network.capacity for point, network in study.networks.items()}
    for number, key in enumerate(_keys(comparison), 1):
        lines = lines_along([finding.condition for finding in comparison.findings], key)
        caption = f"Mean delay against {plain(key)}, with 95% intervals "
        caption += f"{interval_method(comparison)}."
        if key != "load" and any(len({at.load for at in line}) > 1 for line in lines.values()):
            caption += " The rates are as written, so the load changes too: see the table."
        elif any(len({capacities[at.point] for at in line}) > 1 for line in lines.values()):
            caption += " A load is a share of each point's own capacity, so the rates change too."
        if key != "load" and len(loads := {row.load for row in comparison.summary}) == 1:
            caption += f" All are at load {min(loads):g}." * (0 not in loads)
        caption += cautions(comparison.summary)
        if len(lines) > _MOST_PANELS:
            caption += f" These are the first {_MOST_PANELS} of {len(lines):,} panels."
        figure = _figure(comparison.summary, key, lines, study.looks)
        yield Drawing(f"varied-{number}-{file_stem(key)}", figure, caption)


def for_notebook(comparison: Comparison, key: str | None) -> Figure:
    known = [*dict.fromkeys([*_keys(comparison), *comparison.summary[0].varied, "load"])]
    if key is not None and key not in known:
        raise InputError(unknown("key", str(key), known))
    key = key or known[0]
    lines = lines_along([finding.condition for finding in comparison.findings], key)
    looks = choose_looks([*dict.fromkeys(row.policy for row in comparison.summary)])
    with paper_style():
        figure = _figure(comparison.summary, key, lines, looks)
        notes = [comparison.unfinished.label] if comparison.unfinished else []
        if len(lines) > _MOST_PANELS:
            notes.append(f"The first {_MOST_PANELS} of {len(lines):,} panels")
        if notes:
            figure.supxlabel("\n".join([figure.get_supxlabel(), *notes]).strip(), size=7)
        figure.draw_without_rendering()  # ticks are made now, and so in this style
        fit_fonts(figure)
    # Jupyter shows a figure by itself only once pyplot is in use.
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure


def _as_png(figure: Figure) -> bytes:
    figure.savefig(image := io.BytesIO(), format="png", dpi=150)
    return image.getvalue()


def _keys(comparison: Comparison) -> list[str]:
    conditions = [finding.condition for finding in comparison.findings]
    keys = [key for key, values in varied_values(conditions).items() if values[1:]]
    return keys + ["load"] * ("load" in crossed_axes(conditions))


def _figure(
    summary: Sequence[Summary],
    key: str,
    lines: Mapping[Point, Sequence[Condition]],
    every_look: Mapping[str, Look],
) -> Figure:
    panels = dict([*lines.items()][:_MOST_PANELS])
    shown = {at for line in panels.values() for at in line}
    rows = {(row.condition, row.policy): row for row in summary if row.condition in shown}
    looks = {policy: every_look[policy] for _, policy in rows}
    values = [*dict.fromkeys(at.value_of(key) for at, _ in rows)]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    height = -(-len(panels) // columns)
    is_curve = is_numeric(values) and len(values) > 1
    figure = figure_with_key([*looks.values()], 0.4 + 2 * height, lines=is_curve)
    figure.set_figwidth(PAGE_INCHES if columns > 1 else COLUMN_INCHES)
    grid = figure.subplots(height, columns, sharey=True, squeeze=False).flatten().tolist()
    growing = [*dict.fromkeys(row.policy for row in rows.values() if row.verdict == "growing")]

    for axes, (rest, line) in zip(grid, panels.items()):
        places = _along_numbers(axes, values) if is_curve else _along_words(axes, values, columns)
        for number, (policy, look) in enumerate(looks.items()):
            # Words have no line between them, and their marks would hide each other.
            shift = 0 if is_curve else min(0.12, 0.7 / len(looks)) * (number - (len(looks) - 1) / 2)
            own = [(places[at.value_of(key)] + shift, rows.get((at, policy))) for at in line]
            if is_curve:
                delays = [(row and row.mean_delay) or nan for _, row in own]
                axes.plot([x for x, _ in own], delays, **look.line | {"marker": ""})
            for x, row in own:
                if row and row.verdict == "growing":
                    level = 1 - _band(growing) * (growing.index(policy) + 1) / (len(growing) + 1)
                    axes.plot(x, level, transform=axes.get_xaxis_transform(), **look.points)
                elif row:
                    draw_estimate(axes, look, row, x)
        axes.set_title(fill(shortened(rest.text, 120), 100 // max(columns, 2)))
        axes.set_xlabel(
            _load_label(row for (at, _), row in rows.items() if at in line)
            if key == "load"
            else shortened(key, 34)
        )
    for axes in grid[len(panels) :]:
        axes.remove()
    for axes in grid[::columns]:
        axes.set_ylabel("Mean delay (slots)", y=0.5 - _band(growing) / 2 * bool(growing))
    _fit_delays(grid[: len(panels)], [r.mean_delay for r in rows.values() if r.mean_delay], growing)
    return figure


def _load_label(rows: Iterable[Summary]) -> str:
    is_bound = any(row.load_is_bound for row in rows)
    return f"Load (fraction of {'an upper bound' if is_bound else 'capacity'})"


def _along_numbers(axes: Axes, values: Sequence[Value]) -> dict[Value, float]:
    numbers = sorted(map(float, values))
    gaps = [after - before for before, after in pairwise(numbers)]
    is_even = max(gaps) < 3 * min(gaps)
    is_logarithmic = numbers[0] > 0 and not is_even and scale_to(axes, "x", numbers)
    if len(numbers) <= _MOST_TICKS and (is_even or is_logarithmic):
        axes.set_xticks(numbers, [f"{number:,.10g}" for number in numbers])
        axes.set_xticks([], minor=True)
    elif not is_logarithmic:
        is_whole = all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=is_whole))
    first, last = numbers[0], numbers[-1]
    if is_logarithmic:
        axes.set_xlim(first * (first / last) ** 0.07, last * (last / first) ** 0.07)
    else:
        axes.set_xlim(first - 0.07 * (last - first), last + 0.07 * (last - first))
    return {value: float(value) for value in values}


def _along_words(axes: Axes, values: Sequence[Value], columns: int) -> dict[Value, float]:
    words = [shortened(value_text(value), 24) for value in values]
    axes.set_xticks(range(len(words)), words)
    if len(words) * max(map(len, words)) > 90 // max(columns, 2):
        for label in axes.get_xticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.5, len(words) - 0.5)
    axes.grid(visible=False, axis="x")
    return {value: place for place, value in enumerate(values)}


def _band(growing: Sequence[str]) -> float:
    return min(_GROWING_ROW * (len(growing) + 1), 0.4)


def _fit_delays(panels: Sequence[Axes], delays: Sequence[float], growing: Sequence[str]) -> None:
    """The panels share the axis. Policies that grow are marked in a band above every interval."""
    axes, band = panels[0], _band(growing) if growing else 0
    if scale_to(axes, "y", delays):
        bottom, highest = max(axes.get_ylim()[0], min(delays) / 2), axes.get_ylim()[1]
        top = bottom * (highest / bottom) ** (1 / (1 - band))
    else:
        bottom, highest = 0, 1.03 * axes.get_ylim()[1] if delays else 1
        top = highest / (1 - band)
    axes.set_ylim(bottom, top)
    if growing or not delays:
        axes.set_yticks([y for y in axes.get_yticks() if delays and bottom <= y <= highest])
    for each in panels if growing else ():
        each.axhspan(highest, top, color="#f1f2f4", linewidth=0, zorder=1)
    for each in panels if growing else ():
        if each.get_ylabel():
            style = {"ha": "right", "va": "center", "size": 6.5, "color": GREY}
            each.text(-0.02, 1 - band / 2, "growing", style, transform=each.transAxes)
