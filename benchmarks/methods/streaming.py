"""The command on files: its time and resident memory as they grow, and its use of a cluster."""

import contextlib
import io as streams
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

import numpy as np

from benchmarks.measuring import Call, in_own_process, shortest_time
from skseis import PatchDenoiser, io
from skseis._cli import main
from skseis.datasets import make_section

N_SAMPLES, _FOLD = 500, 200

# A child starts from its parent's peak memory, so a small process in between takes the reading.
_WEIGH_CHILD = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), usage.ru_utime + usage.ru_stime)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def noisy_traces(numbers: np.ndarray) -> np.ndarray:
    """Repeat a section of `_FOLD` traces, under fresh noise."""
    section = make_section((_FOLD, N_SAMPLES), random_state=0)
    noise = np.random.default_rng(0).standard_normal((len(numbers), N_SAMPLES), np.float32)
    return section[numbers % _FOLD] + section.std() * noise


def write_survey(folder: str, n_traces: int) -> Path:
    """Write a SEG-Y file whose headers let it be taken as a line, as shots or as a square cube."""
    numbers = np.arange(n_traces)
    inlines, crosslines = np.divmod(numbers, round(n_traces**0.5))
    path = Path(folder, f"{n_traces}.sgy")
    headers = {"fldr": numbers // _FOLD, "233": inlines, "237": crosslines}
    io.write(path, noisy_traces(numbers), dt=0.004, headers=headers)
    return path


def denoise_arguments(source: Path, flags: str) -> list[str]:
    return ["denoise", str(source), str(source.with_stem("out")), "--overwrite", *flags.split()]


def cost_of_command(arguments: list[str]) -> tuple[float, int, float]:
    """Return the seconds that it takes, its peak bytes, and its seconds of CPU time."""
    command, start = [sys.executable, "-m", "skseis", *arguments], time.perf_counter()
    n_bytes, cpu = subprocess.check_output([sys.executable, "-c", _WEIGH_CHILD, *command]).split()
    return time.perf_counter() - start, int(n_bytes), float(cpu)


def time_and_memory(source: Path, flags: str) -> tuple[float, int]:
    return cost_of_command(denoise_arguments(source, flags))[:2]


def time_on_cluster(source: Path, n_workers: int) -> float:
    """Time a second run, so that starting the workers and loading their kernels is left out."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=n_workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        for _ in range(2):
            start = time.perf_counter()
            with contextlib.redirect_stdout(streams.StringIO()):
                status = main(
                    denoise_arguments(source, f"--line --scheduler {cluster.scheduler_address}")
                )
            if status:
                raise RuntimeError("The command failed on the cluster.")
        return time.perf_counter() - start


@dataclass(frozen=True)
class FileGrowth:
    """The whole command, start-up included, on `n_traces` and on ten times as many."""

    table: ClassVar = "files"
    columns: ClassVar = ("Command", "File", "Time", "At 10 times", "Peak memory", "At 10 times")

    work: str
    flags: str
    n_traces: int

    def measure(self) -> tuple[str, ...]:
        with tempfile.TemporaryDirectory() as folder:
            tiny, small, large = (
                write_survey(folder, n) for n in (400, self.n_traces, 10 * self.n_traces)
            )
            time_and_memory(tiny, self.flags)  # compiles
            short, low = time_and_memory(small, self.flags)
            long, high = time_and_memory(large, self.flags)
            size = small.stat().st_size
        return (
            self.work,
            f"{size / 1e6:.0f} MB",
            f"{short:.3g} s",
            f"{long / short:.1f} times as long",
            f"{low / 1e6:.0f} MB",
            f"{high / 1e6:.0f} MB",
        )


@dataclass(frozen=True)
class Throughput:
    """The default command on 500 MB, beside the library on an array of `shape` and a plain copy."""

    table: ClassVar = "throughput"
    columns: ClassVar = ("File of 500 MB", "Command", "Library", "Plain copy", "Peak memory")

    work: str
    flags: str
    shape: tuple[int, ...]

    def measure(self) -> tuple[str, ...]:
        n_traces = 473**2
        with tempfile.TemporaryDirectory() as folder:
            time_and_memory(write_survey(folder, 400), self.flags)  # compiles
            source = write_survey(folder, n_traces)
            seconds, n_bytes = time_and_memory(source, self.flags)
            copying = copying_time(source)
        in_memory = in_own_process(shortest_time, partial(fitted_denoiser, self.shape))
        size = n_traces * N_SAMPLES
        rates = size / seconds, np.prod(self.shape) * N_SAMPLES / in_memory, size / copying
        return self.work, *(f"{rate / 1e6:.3g}" for rate in rates), f"{n_bytes / 1e6:.0f} MB"


def copying_time(source: Path) -> float:
    """Return the seconds that a plain copy takes to reach the disk."""
    start = time.perf_counter()
    with source.open("rb") as original, source.with_stem("out").open("wb") as copy:
        shutil.copyfileobj(original, copy)
        os.fsync(copy.fileno())
    return time.perf_counter() - start


def fitted_denoiser(shape: tuple[int, ...]) -> Call:
    noisy = noisy_traces(np.arange(np.prod(shape))).reshape(*shape, -1)
    return partial(PatchDenoiser(random_state=0).fit(noisy).transform, noisy)


@dataclass(frozen=True)
class ClusterSpeed:
    """The default method on a local cluster of workers with one thread each."""

    table: ClassVar = "cluster"
    columns: ClassVar = ("Work", "One worker", "Two workers", "Times faster")

    n_traces: int

    def measure(self) -> tuple[str, ...]:
        work = f"A line of {self.n_traces:,} x {N_SAMPLES}, learning included"
        if not find_spec("distributed"):
            return work, "Dask is not installed", "", "skipped"
        with tempfile.TemporaryDirectory() as folder:
            source = write_survey(folder, self.n_traces)
            one, two = (in_own_process(time_on_cluster, source, n) for n in (1, 2))
        return work, f"{one:.3g} s", f"{two:.3g} s", f"{one / two:.1f}"


# The high-pass filter costs so little that its rows measure the streaming itself.
CASES = [
    FileGrowth("A line, default method", "--line", 4_000),
    FileGrowth("Gathers, high-pass", "--method highpass --gather-by fldr", 10_000),
    FileGrowth("A cube, high-pass", "--method highpass --inline 233 --crossline 237", 32_400),
    Throughput("A line", "--line", (2000,)),
    Throughput("Shots of 200 traces", "--gather-by fldr", (_FOLD,)),
    Throughput("A cube", "--inline 233 --crossline 237", (60, 60)),
    ClusterSpeed(16_000),
]
