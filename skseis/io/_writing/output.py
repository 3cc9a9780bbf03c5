"""What an output file looks like: a copy of its input's headers, or new ones."""

import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._typing import Array
from skseis.io._formats.file_header import FILE_HEADER_SIZE, new_file_header, with_format_code
from skseis.io._formats.headers import (
    SAMPLE_COUNT,
    SAMPLE_INTERVAL,
    TRACE_HEADER_SIZE,
    find_field,
    with_history,
)
from skseis.io._formats.layout import Layout
from skseis.io._formats.npy import new_npy_header
from skseis.io._formats.samples import IEEE, SampleFormat

_LARGEST_FIELD = 2**16 - 1
READ_ONLY_SUFFIXES = (".tdms", ".seg2", ".sg2", ".mseed", ".miniseed", ".sac")
SUFFIXES = {".npy": "NumPy", ".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y", ".seg": "SEG-Y"}


@dataclass(frozen=True)
class Output:
    """The plan of a file to be written."""

    layout: Layout
    file_header: bytes
    trailer: bytes = b""

    def append(self, file: BinaryIO, traces: Array, headers: Array, values: Array) -> None:
        """Write the next `traces`: `values` under `headers` or else new ones."""
        layout = self.layout
        records = np.empty((len(traces), layout.record_size), np.uint8)
        if layout.header_size:
            records[:, : layout.header_size] = headers if headers.size else self.new_headers(traces)
            if layout.is_miscounted and layout.n_samples <= _LARGEST_FIELD:
                SAMPLE_COUNT.put(records, layout.endian, layout.n_samples)
        records[:, layout.header_size :] = layout.samples.encode(values, layout.endian)
        file.write(records.data)

    def new_headers(self, traces: Array) -> Array:
        """Number `traces` along a line, or by inline and crossline if the array is a cube."""
        layout, headers = self.layout, np.zeros((len(traces), TRACE_HEADER_SIZE), np.uint8)
        numbers = {"tracl": traces + 1, "tracr": traces + 1, "cdp": traces + 1, "trid": 1}
        if len(layout.shape) > 2:
            inlines, crosslines = divmod(traces, layout.shape[-2])
            # SU keeps floats where SEG-Y keeps line numbers.
            keys = ("fldr", "cdp") if layout.format == "SU" else ("iline", "xline")
            numbers |= {keys[0]: inlines + 1, keys[1]: crosslines + 1}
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
    history: str = "",
) -> Output:
    """Keep the format of a SEG-Y or SU `source`, unless `path` ends in .npy.

    For any other the suffix chooses, and the `default` format serves a bare array if it says
    nothing. A line of `history` is added to a text header.
    """
    layout = replace(source, samples=source.samples.for_output, fortran_order=False, doubts=())
    suffix = Path(path).suffix.lower()
    named = SUFFIXES.get(suffix)
    if suffix in (*READ_ONLY_SUFFIXES, ".h5", ".hdf5"):
        if source.is_converted:
            raise ValueError(f"Cannot write {path} as its name says: end it in .sgy or .npy.")
        warn(f"{path} is not written in the format that its name says.")
    if source.format in ("SEG-Y", "SU") and named != "NumPy":
        output = _copy_of(path, layout, named, file_header, trailer)
    elif (named or ("SEG-Y" if source.is_converted else default)) == "NumPy":
        samples = SampleFormat("f", layout.samples.width)
        layout = Layout("NumPy", sys.byteorder, samples, layout.shape, header_size=0, dt=layout.dt)
        header = new_npy_header(layout)
        output = Output(replace(layout, start=len(header)), header)
    else:
        output = _new_traces(path, source, named or "SEG-Y")
    if not history:
        return output
    noted = with_history(output.file_header, history) if output.layout.format == "SEG-Y" else None
    if noted is None:
        warn(f"{path} has no blank line in a text header, so no history is written.")
    return replace(output, file_header=noted or output.file_header)


def _copy_of(
    path: PathLike, layout: Layout, named: str | None, file_header: bytes, trailer: bytes
) -> Output:
    if named not in (None, layout.format):
        warn(
            f"{path} is written as {layout.format}, like its source, though its name says {named}."
        )
    if layout.quirks:
        warn(
            f"{path} keeps its source's headers, and with them {' and '.join(layout.quirks)}. "
            "segyio or ObsPy may refuse or misread it."
        )
    if layout.format == "SU":
        return Output(replace(layout, samples=IEEE), b"")
    return Output(layout, with_format_code(file_header, layout), trailer)


def _new_traces(path: PathLike, source: Layout, form: str) -> Output:
    if source.dt is None:
        raise ValueError(f"Cannot write {path} without a sample interval: give dt, or write .npy.")
    if source.n_samples > _LARGEST_FIELD:
        raise ValueError(
            f"Cannot write {path}: a trace header counts up to {_LARGEST_FIELD:,} samples, and "
            f"these traces have {source.n_samples:,}. Check that time is last, or write .npy."
        )
    interval = _microseconds(source.dt)
    for name, value in [("sample interval in microseconds", interval), ("count", source.n_samples)]:
        if value > _LARGEST_FIELD // 2:
            warn(f"In {path} the {name} is {value:,}, which some readers take as negative.")
    if form == "SU":
        endian = source.endian if source.header_size else sys.byteorder
        return Output(Layout("SU", endian, IEEE, source.shape, dt=source.dt), b"")
    layout = Layout("SEG-Y", "big", IEEE, source.shape, FILE_HEADER_SIZE, dt=source.dt)
    return Output(layout, new_file_header(layout, interval))


def _microseconds(dt: float | None) -> int:
    interval = 1e6 * (dt or 0)
    if not 0.5 < interval <= _LARGEST_FIELD or not math.isclose(
        interval, round(interval), rel_tol=1e-6
    ):
        raise ValueError(
            f"dt={dt!r} does not fit in a header, which holds whole microseconds up to "
            f"{_LARGEST_FIELD:,}. Check that it is in seconds, as in 0.004; if so, write .npy."
        )
    return round(interval)
