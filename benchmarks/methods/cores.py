"""What limits a run on many cores: the one process that reads, learns and writes."""

import resource
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar
from unittest.mock import patch

from benchmarks.measuring import in_own_process
from benchmarks.methods.streaming import N_SAMPLES, copying_time, write_survey
from skseis import AutoDenoiser, transform_file
from skseis._run import files
from skseis._typing import Array
from skseis.base import Filter

LAYOUTS: dict[str, dict[str, Any]] = {
    "A line": {"line": True},
    "Shots of 200 traces": {"gather_by": "fldr"},
    "A cube": {"cube": (233, 237)},
}
_LARGE, _SMALL = 473**2, 180**2  # traces: 500 MB and 73 MB
_IN_PROCESSES = {"workers": "processes"}
_SURVEY = 25e9  # samples, or 100 GB, for which the projection is made


class Nothing(Filter):
    """Leaves the engine's own cost."""

    def _transform(self, X: Array) -> Array:
        return X


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime


@dataclass(frozen=True)
class Cost:
    """Seconds: in all, and of this process's CPU time outside the filtering and during it."""

    elapsed: float
    alone: float
    feeding: float


def cost_of(estimator: Any, source: Path, options: dict[str, Any]) -> Cost:
    """Measure a second run, which finds its kernels loaded and its workers started."""
    filter_survey, feeding = files.filter_survey, []

    def timed(*arguments: Any) -> None:
        start = _cpu_seconds()
        filter_survey(*arguments)
        feeding.append(_cpu_seconds() - start)

    with patch.object(files, "filter_survey", timed), warnings.catch_warnings(action="ignore"):
        for _ in range(2):
            start, cpu = time.perf_counter(), _cpu_seconds()
            transform_file(estimator, source, source.with_stem("out"), **options)
    return Cost(time.perf_counter() - start, _cpu_seconds() - cpu - feeding[-1], feeding[-1])


def cost_on_cluster(source: Path, options: dict[str, Any]) -> Cost:
    """The scheduler and the workers are other processes, so the CPU time is the feeder's alone."""
    from distributed import Client, SubprocessCluster

    cluster = SubprocessCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        return cost_of(Nothing(), source, options | {"client": client})


@contextmanager
def survey(n_traces: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield write_survey(folder, n_traces)


@cache
def engine_costs(layout: str) -> tuple[float, Cost, Cost | None]:
    """Return the seconds of a plain copy, and the cost of `Nothing` in processes and on Dask."""
    with survey(_LARGE) as source:
        copying = copying_time(source)
        local = in_own_process(cost_of, Nothing(), source, LAYOUTS[layout] | _IN_PROCESSES)
        has_dask = find_spec("distributed")
        remote = in_own_process(cost_on_cluster, source, LAYOUTS[layout]) if has_dask else None
    return copying, local, remote


@cache
def default_cost(layout: str, n_threads: int, workers: str) -> Cost:
    default = AutoDenoiser(0.004, random_state=0, n_threads=n_threads)
    with survey(_SMALL) as source:
        return in_own_process(cost_of, default, source, LAYOUTS[layout] | {"workers": workers})


@dataclass(frozen=True)
class Rates:
    """Millions of samples a second. The feeder's are by its CPU time, as if it had a core."""

    table: ClassVar = "cores"
    columns: ClassVar = (
        "File",
        "One core",
        "Two threads",
        "Two processes",
        "Plain copy",
        "Feeding processes",
        "Feeding a cluster",
    )

    layout: str

    def measure(self) -> tuple[str, ...]:
        ways = (1, "threads"), (2, "threads"), (2, "processes")
        rates = [_SMALL / default_cost(self.layout, *way).elapsed for way in ways]
        copying, *feeders = engine_costs(self.layout)
        rates += [_LARGE / copying, *(_LARGE / (c.alone + c.feeding) if c else 0 for c in feeders)]
        return self.layout, *(f"{r * N_SAMPLES / 1e6:.3g}" if r else "skipped" for r in rates)


@dataclass(frozen=True)
class Projection:
    """Times faster than one core, if only the feeding process is shared."""

    table: ClassVar = "projection"
    columns: ClassVar = ("File", "32 cores", "256 cores", "256 on a cluster")

    layout: str

    def measure(self) -> tuple[str, ...]:
        one = default_cost(self.layout, 1, "threads")
        work, learning = one.feeding / _SMALL, one.alone * N_SAMPLES / _SURVEY

        def gain(feeder: Cost | None, n_cores: int) -> str:
            if feeder is None:
                return "skipped"
            alone, feeding = learning + feeder.alone / _LARGE, feeder.feeding / _LARGE
            return f"{(alone + work) / (alone + max(feeding, (work + feeding) / n_cores)):.0f}"

        _, local, remote = engine_costs(self.layout)
        return self.layout, gain(local, 32), gain(local, 256), gain(remote, 256)


CASES = [kind(layout) for kind in (Rates, Projection) for layout in LAYOUTS]
