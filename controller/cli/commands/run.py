"""`slotmesh run` plays one run."""

from typing import Any

from ...options import RunOptions, backend_options
from ..options import Json, Scenario, as_typed, taking


@taking(RunOptions)
def command(scenario: Scenario, json: Json = False, **options: Any) -> None:
    """Play one run and print its delays.

    Options override the scenario's own values.
    """
    from ...runners import head_start
    from ..progress import showing_progress

    where = backend_options(options)
    with showing_progress() as reporter, head_start(where, reporter) as runner:
        from ...experiment import running
        from ...experiment.sweep import single_run
        from ...scenario.loading import load_scenario
        from ...statistics.comparison import run_warnings
        from ..tables import print_run, warn_if_late
        from ..terminal import consent, print_json, say_path, warn

        consents = reporter.hidden()(consent("allow_plugins" in options))
        sweep = single_run(load_scenario(scenario, consents), **options)
        output = running.Output.of(options, as_typed())
        result = running.run(sweep, where, output, reporter, runner)
    if json:
        print_json(result.to_json())
    else:
        print_run(result)
    for warning in run_warnings([result]):
        warn(warning)
    warn_if_late(result.pacing, result.slots)
    if output.folder and not json:
        say_path("Results", output.folder)
