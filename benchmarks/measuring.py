"""Timing a call, and weighing its memory."""

import multiprocessing
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

Call = Callable[[], object]
Job = Callable[[], Call]

_SECONDS_OF_REPEATS = 5
_MOST_REPEATS = 15


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` in a fresh process, where no other library's threads are spinning."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def shortest_time(job: Job) -> float:
    """Return the shortest of two or more runs, so that compiling is left out."""
    call, times = job(), []
    while len(times) < 2 or (len(times) < _MOST_REPEATS and sum(times) < _SECONDS_OF_REPEATS):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(job: Job) -> int:
    """Return the most bytes that a warm call holds at once, its input aside."""
    call = job()
    call()
    tracemalloc.start()
    call()
    return tracemalloc.get_traced_memory()[1]


def with_spread(figures: Iterable[float]) -> str:
    """Return the mean and standard deviation of a figure over several seeds."""
    values = list(figures)
    return f"{statistics.mean(values):.1f} ± {statistics.stdev(values):.1f}"
