"""What a benchmark reports, and how it is timed."""

import time
import tracemalloc
from dataclasses import dataclass


@dataclass
class Row:
    """A line of the table. ``goal`` is the least speed-up, or without a baseline most seconds."""

    work: str
    seconds: float
    goal: float
    baseline: str = ""
    baseline_seconds: float | None = None
    note: str = ""

    @property
    def is_met(self):
        if self.baseline_seconds is None:
            return self.seconds <= self.goal
        return self.baseline_seconds / self.seconds >= self.goal


def best_time(work, repeats=3, prepare=lambda: None):
    """The shortest of several wall-clock times, in seconds."""
    times = []
    for _ in range(repeats):
        prepare()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(work):
    """The most memory that Python and NumPy hold at once for the work."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
