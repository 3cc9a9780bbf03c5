"""Where the traces lie in a file."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal

import numpy as np

from skseis._core.typing import Array, Shape
from skseis.io._headers import TRACE_HEADER_SIZE, Field
from skseis.io._samples import Endian, SampleFormat
from skseis.io._words import counted

_N_PROBES = 64
_BATCH_BYTES = 2**21


@dataclass(frozen=True)
class Layout:
    """A file as `start` bytes of headers, then equal records of a trace header and its samples.

    `doubts` are what a reader should be warned of.
    """

    format: Literal["SEG-Y", "SU", "NumPy"]
    endian: Endian
    samples: SampleFormat
    shape: Shape
    start: int = 0
    header_size: int = TRACE_HEADER_SIZE
    dt: float | None = None
    fortran_order: bool = False
    doubts: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.format}, {self.endian}-endian, {self.samples}s"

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
        return math.ceil(self.n_traces / self._batch_size)

    @property
    def _batch_size(self) -> int:
        return max(_BATCH_BYTES // self.record_size, 1)

    def batches(self) -> Iterator[Array]:
        """Yield the indices of all traces, a few megabytes at a time."""
        for first in range(0, self.n_traces, self._batch_size):
            yield np.arange(first, min(first + self._batch_size, self.n_traces))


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
        f"takes {layout.record_size:,}. Copy or export the file again"
    )
