"""`slotmesh compare` plays a sweep, and prints its table and finding."""

from pathlib import Path
from typing import Any

from ...options import CompareOptions, backend_options
from ..options import Json, Scenario, as_typed, taking


@taking(CompareOptions, repeating=True)
def command(scenario: Scenario, json: Json = False, **options: Any) -> None:
    """Compare policies by delay, on the same arrivals and channel.

    Options override the scenario's own values and its [compare] table. With --out it also writes
    CSV files, figures and a report, and the same command resumes a sweep that was stopped.
    """
    from ...experiment import running
    from ...experiment.sweep import build_sweep
    from ...scenario.loading import read_scenario
    from ...statistics.comparison import result_warnings
    from ...store.reading import REPORT
    from ..progress import showing_progress
    from ..tables import print_comparison
    from ..terminal import consent, print_json, say_path, warn

    where = backend_options(options)
    written = read_scenario(scenario, consent("allow_plugins" in options))
    sweep = build_sweep(written, **options)
    output = running.Output.of(options, as_typed(), rescue=Path("results"))
    with showing_progress() as reporter:
        comparison = running.compare(sweep, where, options.get("jobs"), output, reporter)
    if json:
        print_json(comparison.to_json())
    else:
        is_named = "policy" in options or "policy" in written.raw.get("compare", ())
        print_comparison(comparison, suggest_f_policies=not is_named)
    for warning in result_warnings(comparison.runs, comparison.summary, sweep.precision):
        warn(warning)
    if output.folder:
        say_path("Report", output.folder / REPORT, stderr=json)
