"""What an output file looks like: a copy of its input's headers, or new ones."""

import math
import sys
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skseis._core.paths import PathLike
from skseis._core.typing import Array
from skseis.io._headers import SAMPLE_COUNT, SAMPLE_INTERVAL, TRACE_HEADER_SIZE, find_field
from skseis.io._layout import Layout
from skseis.io._npy import new_npy_header
from skseis.io._samples import IEEE, SampleFormat
from skseis.io._segy import FILE_HEADER_SIZE, new_file_header, with_format_code

_LARGEST_FIELD = 2**16 - 1
SUFFIXES = {".npy": "NumPy", ".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y", ".seg": "SEG-Y"}


@dataclass(frozen=True)
class Output:
    """The plan of a file to be written."""

    layout: Layout
    file_header: bytes
    trailer: bytes = b""

    def append(self, file: BinaryIO, traces: Array, headers: Array, values: Array | None) -> None:
        """Write the next `traces`: `values` or else zeros, under `headers` or else new ones."""
        layout = self.layout
        records = np.zeros((len(traces), layout.record_size), np.uint8)
        if layout.header_size:
            records[:, : layout.header_size] = headers if headers.size else self.new_headers(traces)
        if values is not None:
            records[:, layout.header_size :] = layout.samples.encode(values, layout.endian)
        file.write(records.data)

    def new_headers(self, traces: Array) -> Array:
        """Number `traces` along a line, or by inline and crossline if the array is a cube."""
        layout, headers = self.layout, np.zeros((len(traces), TRACE_HEADER_SIZE), np.uint8)
        numbers = {"tracl": traces + 1, "tracr": traces + 1, "cdp": traces + 1, "trid": 1}
        if len(layout.shape) > 2:
            inlines, crosslines = divmod(traces, layout.shape[-2])
            numbers |= {"iline": inlines + 1, "xline": crosslines + 1}
        for key, values in numbers.items():
            find_field(key).put(headers, layout.endian, np.asarray(values))
        SAMPLE_COUNT.put(headers, layout.endian, layout.n_samples)
        SAMPLE_INTERVAL.put(headers, layout.endian, _microseconds(layout.dt))
        return headers


def plan_output(
    path: PathLike,
    source: Layout,
    file_header: bytes = b"",
    trailer: bytes = b"",
    *,
    default: str = "NumPy",
) -> Output:
    """Keep the format of a `source` with headers, unless `path` ends in .npy.

    For a bare array the suffix chooses, and the `default` format serves if it says nothing.
    """
    layout = replace(source, samples=source.samples.for_output, fortran_order=False, doubts=())
    named = SUFFIXES.get(Path(path).suffix.lower())
    if source.header_size and named != "NumPy":
        if named not in (None, source.format):
            warnings.warn(
                f"{path} is written as {source.format}, like its source, though its name says "
                f"{named}.",
                stacklevel=3,
            )
        is_segy = source.format == "SEG-Y"
        return Output(layout, with_format_code(file_header, layout) if is_segy else b"", trailer)
    if (named or default) == "NumPy":
        samples = SampleFormat("f", layout.samples.width)
        layout = Layout("NumPy", sys.byteorder, samples, layout.shape, header_size=0, dt=layout.dt)
        header = new_npy_header(layout)
        return Output(replace(layout, start=len(header)), header)
    if source.dt is None:
        raise ValueError(f"Cannot write {path} without a sample interval: give dt, or write .npy.")
    if source.n_samples > _LARGEST_FIELD:
        raise ValueError(
            f"Cannot write {path}: a trace header counts up to {_LARGEST_FIELD:,} samples, and "
            f"these traces have {source.n_samples:,}. Check that time is last, or write .npy."
        )
    interval = _microseconds(source.dt)
    if named == "SU":
        return Output(Layout("SU", sys.byteorder, IEEE, source.shape, dt=source.dt), b"")
    layout = Layout("SEG-Y", "big", IEEE, source.shape, FILE_HEADER_SIZE, dt=source.dt)
    return Output(layout, new_file_header(layout, interval))


def _microseconds(dt: float | None) -> int:
    interval = 1e6 * (dt or 0)
    if not 0.5 < interval <= _LARGEST_FIELD or not math.isclose(
        interval, round(interval), rel_tol=1e-6
    ):
        raise ValueError(
            f"dt={dt!r} does not fit in a header, which holds whole microseconds up to "
            f"{_LARGEST_FIELD:,}. Give dt in seconds, as in 0.004, or write .npy."
        )
    return round(interval)
