"""The summary as a table for a paper: in LaTeX, in Markdown, and in HTML for a notebook."""

import html
import re
from collections.abc import Callable
from typing import NamedTuple

from ..files.plain_text import plain
from ..model.axes import names_setting, value_text
from ..statistics.comparison import Comparison, interval_method, load_cautions, partition_caution
from ..statistics.rows import (
    SOME_BOUNDS,
    bound_mark,
    drops_note,
    estimate_text,
    load_cell,
    share_text,
    slots_text,
    verdict_text,
)

_DELAY = "Mean delay"
_NUMBERS = ("Load", _DELAY, "Mean stay", "Dropped")
_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # After the end of a row, a bracket or a star would be read as a part of that command.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "†": r"\dag{}",
}


class _Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    is_number: list[bool]
    note: str
    caution: str
    """If the sweep is unfinished. It stands where it cannot be missed."""


def _table(comparison: Comparison, escaped: Callable[[str], str], bold: str) -> _Table:
    """`bold` is the markup for a winner's cells, with %s for the text."""
    summary = comparison.summary
    winners = {(finding.condition, finding.winner) for finding in comparison.findings}
    is_shown = {
        "Gossip": names_setting(row.condition for row in summary),
        "Mean stay": any(row.stay_disagrees for row in summary),
        "Dropped": any(row.dropped_share for row in summary),
    }
    keys = [key for key in summary[0].varied if key != "load"]
    rows, mark = [], bound_mark(summary)
    for row in summary:
        cells = {key: value_text(row.varied[key]) for key in keys} | {
            "Gossip": row.condition.setting_text,
            "Load": load_cell(row, mark),
            "Policy": row.policy,
            _DELAY: "-" if row.mean_delay is None else estimate_text(row.mean_delay, row.ci95),
            "Mean stay": "-" if row.mean_stay is None else slots_text(row.mean_stay),
            "Dropped": share_text(row.dropped_share),
            "Verdict": verdict_text(row),
        }
        cells = {name: escaped(plain(text)) for name, text in cells.items()}
        if (row.condition, row.policy) in winners:
            cells |= {name: bold % cells[name] for name in ("Policy", _DELAY)}
        headings = [name for name in cells if is_shown.get(name, True)]
        rows.append([cells[name] for name in headings])
    share = f"Load is a share of {'an upper bound on ' * summary[0].load_is_bound}the capacity."
    sentences = [
        f"Delay is in slots, with a 95% interval {interval_method(comparison)}.",
        SOME_BOUNDS if mark else share,
        *load_cautions(comparison),
        partition_caution(comparison),
        "A winner is in bold." if any(winner for _, winner in winners) else None,
        drops_note(summary),
    ]
    return _Table(
        [escaped(plain(name)) for name in headings],
        rows,
        [name in _NUMBERS for name in headings],
        escaped(" ".join(filter(None, sentences))),
        escaped(comparison.unfinished.label) if comparison.unfinished else "",
    )


def as_latex(comparison: Comparison) -> str:
    """A `tabular` that needs no package, with a caption for it in a comment."""

    def escaped(text: str) -> str:
        return re.sub(r"-(?=-)", "-{}", "".join(_LATEX.get(letter, letter) for letter in text))

    table = _table(comparison, escaped, r"\textbf{%s}")
    headings, *rows = (" & ".join(cells) + r" \\" for cells in [table.headings, *table.rows])
    columns = "".join("r" if is_number else "l" for is_number in table.is_number)
    lines = [f"% {table.note}", rf"\begin{{tabular}}{{{columns}}}", r"\hline", headings, r"\hline"]
    caution = [rf"\multicolumn{{{len(columns)}}}{{l}}{{{table.caution}}} \\"] * bool(table.caution)
    return "\n".join([*lines, *rows, r"\hline", *caution, r"\end{tabular}", ""])


def as_markdown(comparison: Comparison) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|~&$@]|:(?=//)|(?<=www)\.", r"\\\g<0>", text)

    table = _table(comparison, escaped, "**%s**")
    rule = ["--:" if is_number else "---" for is_number in table.is_number]
    lines = (f"| {' | '.join(cells)} |" for cells in [table.headings, rule, *table.rows])
    caution = [table.caution, ""] * bool(table.caution)
    return "\n".join([*caution, *lines, "", table.note, ""])


def as_html(comparison: Comparison, most_rows: int) -> str:
    def escaped(text: str) -> str:
        # A notebook would set the text between two dollar signs as a formula.
        return html.escape(text).replace("$", "<span>$</span>")

    def line(cells: list[str], tag: str) -> str:
        sides = ("right" if is_number else "left" for is_number in table.is_number)
        marked = (f'<{tag} style="text-align:{s}">{cell}</{tag}>' for cell, s in zip(cells, sides))
        return f"<tr>{''.join(marked)}</tr>"

    table = _table(comparison, escaped, "<b>%s</b>")
    body = "".join(line(cells, "td") for cells in table.rows[:most_rows])
    more = f" to_frame() has all {len(table.rows):,} rows." if table.rows[most_rows:] else ""
    return f"<p>{table.caution}</p>" * bool(table.caution) + (
        f"<table><thead>{line(table.headings, 'th')}</thead><tbody>{body}</tbody></table>"
        f"<p>{table.note}{more}</p>"
    )
