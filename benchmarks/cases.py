"""The kinds of benchmark. Each knows the heading of its table, and measures its own row.

A job is a picklable function that prepares its data and returns the call to time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from benchmarks.measuring import Call, Job, in_own_process, peak_memory, shortest_time


@dataclass(frozen=True)
class Race:
    """The same work done by skseis and by a peer, whose job imports it."""

    table: ClassVar = "speed"
    columns: ClassVar = ("Work", "skseis", "Peer", "Its time", "Times faster")

    work: str
    ours: Job
    peer: str
    theirs: Job

    def measure(self) -> tuple[str, ...]:
        ours = in_own_process(shortest_time, self.ours)
        try:
            theirs = in_own_process(shortest_time, self.theirs)
        except ImportError:
            return self.work, f"{ours:.3g} s", self.peer, "not installed", "skipped"
        return self.work, f"{ours:.3g} s", self.peer, f"{theirs:.3g} s", f"{theirs / ours:.1f}"


@dataclass(frozen=True)
class Growth:
    """Time and memory at two sizes; `job` takes the factor, 1 or 10, as its argument."""

    table: ClassVar = "growth"
    columns: ClassVar = ("Work", "Time", "At 10 times the size", "Peak memory", "At 10 times")

    work: str
    job: Callable[[int], Call]

    def measure(self) -> tuple[str, ...]:
        jobs = [partial(self.job, factor) for factor in (1, 10)]
        short, long = (in_own_process(shortest_time, job) for job in jobs)
        megabytes = [f"{in_own_process(peak_memory, job) / 1e6:.0f} MB" for job in jobs]
        return self.work, f"{short:.3g} s", f"{long / short:.1f} times as long", *megabytes


@dataclass(frozen=True)
class PaperResult:
    """A figure from a paper beside ours, which `ours` measures and returns as text."""

    table: ClassVar = "papers"
    columns: ClassVar = ("Paper and quantity", "Theirs", "Ours", "How our data differs")

    quantity: str
    theirs: str
    ours: Callable[[], str]
    difference: str

    def measure(self) -> tuple[str, ...]:
        return self.quantity, self.theirs, self.ours(), self.difference
