"""Shows a job's progress on standard error. Nothing is animated unless that is a terminal."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from ..model.plan import Plan
from ..runners.runner import Reporter
from .terminal import console, plain


class Bar(Reporter):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("starting", total=None)
        self._runs = self._finished_runs = self._slots = 0
        self._played: dict[int, int] = {}

    def planned(self, plans: Sequence[Plan]) -> None:
        self._runs += len(plans)
        self._slots += sum(plan.slots for plan in plans)
        self._progress.update(self._task, total=self._slots)

    def advanced(self, plan: Plan, slots: int) -> None:
        step = slots - self._played.pop(id(plan), 0)
        if slots < plan.slots:
            self._played[id(plan)] = slots
        else:
            self._finished_runs += 1
        label = f"{self._finished_runs} of {self._runs} runs" if self._runs > 1 else "running"
        self._progress.update(self._task, advance=step, description=label)

    def note(self, text: str) -> None:
        self._progress.console.print(Text(plain(text, keep_lines=True)), soft_wrap=True)

    def warn(self, text: str) -> None:
        self.note(f"warning: {plain(text)}")

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """So that it does not draw over a question."""
        if not self._progress.live.is_started:
            yield
            return
        self._progress.stop()
        yield
        self._progress.start()


@contextmanager
def showing_progress() -> Iterator[Bar]:
    progress = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=console(stderr=True),
        transient=True,
        refresh_per_second=5,
        redirect_stdout=False,
    )
    if not sys.stderr.isatty():
        yield Bar(progress)
        return
    with progress:
        yield Bar(progress)
