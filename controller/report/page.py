"""Writes `report.html`, one file that needs no other, and each figure as SVG and PDF.

It needs only what a folder holds, so `slotmesh report` can make it again.
"""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..files.plain_text import counted, plain
from ..files.writing import write_atomically
from ..model.axes import names_setting, value_text
from ..statistics import rows
from ..statistics.air_cost import BOUND
from ..statistics.comparison import Comparison, gaps_to_lowest, interval_method, ranking_sentences
from ..store.folder import open_folder
from ..store.manifest import Manifest
from ..store.reading import FIGURES, REPORT, read_manifest, require_experiment
from ..store.stored_comparison import stored_comparison
from .air_figures import air_cost, air_time
from .delay_figures import delay_against_load, delay_distribution
from .learning_figures import map_error, noticed_events
from .maps import (
    MOST_LINKS,
    MOST_MOVING_ARROWS,
    collision_maps,
    network_maps,
)
from .methods import methods_paragraph
from .positions import lay_out
from .replay import replay_data
from .row_figures import delay_per_flow, gossip_cost, paired_differences
from .study import Study
from .style import (
    COLUMN_INCHES,
    Drawing,
    fit_fonts,
    font_warnings,
    marker_outline,
    paper_style,
    shortened,
    with_footer,
)
from .time_figures import over_time, paths_over_time
from .varied_figures import delay_against_keys

_FIGURES = (
    delay_against_load,
    delay_distribution,
    over_time,
    paths_over_time,
    delay_per_flow,
    gossip_cost,
    paired_differences,
)
_SVG_METADATA = ("Date", "Creator", "Format", "Type")


class _Shown(NamedTuple):
    name: str
    svg: Markup
    caption: str
    is_wide: bool


def write_report(folder: Path, manifest: Manifest, study: Study) -> list[str]:
    """Gives any warnings about the figures."""
    comparison, layout = study.whole, lay_out(study.network)
    undrawn: set[str] = set()
    save = partial(_save, folder, undrawn, comparison.unfinished)
    with paper_style():
        varied = save(delay_against_keys(study))
        figures = save(chain.from_iterable(draw(study) for draw in _FIGURES))
        maps = save(network_maps(study, layout))
        learning = save(map_error(study))
        air = save(chain(air_cost(study), air_time(study)))
        collisions = save(collision_maps(study, layout))
        replay = replay_data(study, layout)
    noticed, more_events = noticed_events(study)

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters |= {"plain": plain, "counted": counted, "outline": marker_outline}
    templates.filters |= {"shortened": shortened, "value": value_text}
    page = templates.get_template("page.html").render(
        manifest=manifest,
        study=study,
        comparison=comparison,
        text=rows,
        legend=rows,
        remarks=rows.remarks(comparison.summary, most=len(comparison.summary)),
        shows_stay=any(row.stay_disagrees for row in comparison.summary),
        gaps=gaps_to_lowest(comparison),
        findings={finding.condition: finding for finding in comparison.findings},
        method=interval_method(comparison),
        methods=methods_paragraph(manifest, comparison),
        keys=[key for key in manifest.design.varied if key != "load"],
        names_setting=names_setting(finding.condition for finding in comparison.findings),
        varied=varied,
        changes=ranking_sentences(comparison),
        layout=layout,
        figures=figures,
        maps=maps,
        learning=learning,
        noticed=noticed,
        more_events=more_events,
        air=air,
        collisions=collisions,
        bound=BOUND,
        most_links=MOST_LINKS,
        most_arrows=MOST_MOVING_ARROWS,
        replay=replay,
    )
    write_atomically(folder / REPORT, page)
    return font_warnings(undrawn, "the PDF figures")


def _save(
    folder: Path, undrawn: set[str], unfinished: rows.Unfinished | None, drawings: Iterable[Drawing]
) -> list[_Shown]:
    """No file carries a date, so the same results give the same bytes."""
    shown = []
    for name, figure, caption in drawings:
        box = with_footer(figure, unfinished.label) if unfinished else None
        undrawn |= fit_fonts(figure)
        is_wide = figure.get_figwidth() > COLUMN_INCHES
        pdf = io.BytesIO()  # matplotlib turns a failed write into errors of its own
        figure.savefig(pdf, format="pdf", bbox_inches=box, metadata={"CreationDate": None})
        write_atomically(folder / FIGURES / f"{name}.pdf", pdf.getvalue())
        figure.set_layout_engine("none")  # it is laid out now, which is half of the cost
        svg = io.StringIO()
        figure.savefig(svg, format="svg", bbox_inches=box, metadata=dict.fromkeys(_SVG_METADATA))
        write_atomically(folder / FIGURES / f"{name}.svg", svg.getvalue())
        shown.append(_Shown(name, _inline(svg.getvalue(), name), caption, is_wide))
    return shown


def _inline(svg: str, name: str) -> Markup:
    """Matplotlib has escaped all text. Only tags change here: ids must be unique in a page."""

    def rename(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{name}-", tag[0])

    return Markup(re.sub(r"<[^>]*>", rename, svg[svg.index("<svg") :]))


def rebuild(
    path: Path, load: float | None, at: Sequence[str] = (), note: Callable[[str], None] = print
) -> Comparison:
    """`load` and `at` say what to show in detail."""
    require_experiment(path)
    with open_folder(path, note) as folder:
        manifest = folder.held or read_manifest(path)
        comparison = stored_comparison(path, manifest, folder.runs)
        study = Study(manifest, comparison, load, at)
        folder.save_tables(comparison)
        with folder.saving_report() as drafts:
            warnings = write_report(drafts, manifest, study)
    if load is not None and len({row.load for row in comparison.summary}) == 1:
        warnings.append("--load: the folder holds only that load, so this has no effect.")
    return replace(comparison, warnings=(*comparison.warnings, *warnings))
