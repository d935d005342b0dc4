"""Times a run's slots, and reports its progress a few times a second."""

from time import perf_counter

from .options import Progress

_REPORT_EVERY = 0.1


class Stopwatch:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._started = self._report_at = perf_counter()

    def tick(self, slots: int) -> None:
        if (now := perf_counter()) >= self._report_at:
            self._report_at = now + _REPORT_EVERY
            self._progress(slots)

    def seconds(self) -> float:
        return max(perf_counter() - self._started, 1e-9)
