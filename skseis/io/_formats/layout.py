"""Where the traces lie in a file."""

import math
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from skseis._migrations import Versioned
from skseis._typing import Array, Shape
from skseis.io._formats.headers import SAMPLE_COUNT, TRACE_HEADER_SIZE, Field
from skseis.io._formats.samples import Endian, SampleFormat
from skseis.io._words import counted

_N_PROBES = 64
_BATCH_BYTES = 2**21


@dataclass(frozen=True)
class Layout(Versioned):
    """A file as `start` bytes of headers, then equal records of a trace header and its samples.

    `doubts` are what a reader should be warned of, and `quirks` what other readers may trip on.
    If `is_miscounted`, no header gives the true number of samples, so a copy corrects them.
    """

    format: str
    endian: Endian
    samples: SampleFormat
    shape: Shape
    start: int = 0
    header_size: int = TRACE_HEADER_SIZE
    dt: float | None = None
    fortran_order: bool = False
    doubts: tuple[str, ...] = ()
    quirks: tuple[str, ...] = ()
    is_miscounted: bool = False
    has_time_scalar: bool = False

    def __str__(self) -> str:
        if self.is_converted:
            return self.format
        return f"{self.format}, {self.endian}-endian, {self.samples}s"

    @property
    def is_converted(self) -> bool:
        """Whether this describes a temporary copy of a file that another library read."""
        return self.format not in ("SEG-Y", "SU", "NumPy")

    @property
    def n_traces(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def n_samples(self) -> int:
        return self.shape[-1]

    @property
    def record_size(self) -> int:
        return self.header_size + self.n_samples * self.samples.width

    @property
    def end(self) -> int:
        return self.start + self.n_traces * self.record_size

    @property
    def n_batches(self) -> int:
        return math.ceil(self.n_traces / self.batch_size)

    @property
    def batch_size(self) -> int:
        return max(_BATCH_BYTES // self.record_size, 1)

    def batches(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        """Yield the indices of all traces, or of a run of them, a few megabytes at a time."""
        stop = self.n_traces if stop is None else stop
        for first in range(start, stop, self.batch_size):
            yield np.arange(first, min(first + self.batch_size, stop))

    def doubting(self, *doubts: str) -> "Layout":
        """Return the layout with more doubts."""
        return replace(self, doubts=(*self.doubts, *doubts))


@dataclass(frozen=True)
class Hints:
    """What the user says of a file, which outweighs its headers."""

    endian: Endian | None = None
    dt: float | None = None
    samples: SampleFormat | None = None
    n_samples: int | None = None


def file_size(file: BinaryIO) -> int:
    """Return the number of bytes in an open file."""
    return file.seek(0, os.SEEK_END)


def read_at(file: BinaryIO, position: int, count: int) -> bytes:
    """Return `count` bytes from `position` on, or fewer at the end of the file."""
    file.seek(position)
    return file.read(count)


def probed_traces(layout: Layout) -> list[int]:
    """Choose a few traces from across the file, the first two and the last among them."""
    spread = np.linspace(0, layout.n_traces - 1, _N_PROBES).astype(int).tolist()
    return sorted({*spread, min(1, layout.n_traces - 1)})


def probe(file: BinaryIO, layout: Layout, field: Field) -> set[int]:
    """Return the values that `field` takes in the probed traces."""
    starts = [layout.start + trace * layout.record_size for trace in probed_traces(layout)]
    return {field_at(file, start, field, layout.endian) for start in starts}


def field_at(file: BinaryIO, header_start: int, field: Field, endian: Endian) -> int:
    """Read one field of the trace header at `header_start`; 0 past the end of the file."""
    raw = read_at(file, header_start + field.byte - 1, field.width)
    return int.from_bytes(raw, endian, signed=field.signed)


def cut_short(layout: Layout, n_bytes: int) -> ValueError:
    """Make the error for `n_bytes` of traces that are not a whole number of records."""
    whole, rest = divmod(n_bytes, layout.record_size)
    return ValueError(
        f"it is cut short, or its headers are wrong: after {counted(whole, 'trace')} of "
        f"{counted(layout.n_samples, 'sample')} it ends in {counted(rest, 'byte')}, where a trace "
        f"takes {layout.record_size:,}. Copy or export the file again, or give the true count with "
        "--samples"
    )


def lengths_vary(file: BinaryIO, layout: Layout, end: int) -> bool:
    """Tell whether steps of each trace's own length, not all equal, lead just to the `end`."""
    position, counts = layout.start, set()
    while position < end and (count := field_at(file, position, SAMPLE_COUNT, layout.endian)):
        position += layout.header_size + count * layout.samples.width
        counts.add(count)
    return position == end and len(counts) > 1


def mixed_intervals(microseconds: Collection[int]) -> tuple[str, ...]:
    """Return a doubt if the trace headers give several sample intervals."""
    if len(given := sorted(set(microseconds) - {0})) < 2:
        return ()
    return (
        f"its traces give different sample intervals, from {given[0] / 1e3:g} to "
        f"{given[-1] / 1e3:g} ms, but all are taken to have one. If they do differ, resample them",
    )
