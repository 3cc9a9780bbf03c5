"""What an output file looks like: a copy of its input's headers, or new ones."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._typing import Array
from skseis.io._formats.description import Description
from skseis.io._formats.file_header import (
    FILE_HEADER_SIZE,
    is_whole_microseconds,
    new_file_header,
    with_format_code,
)
from skseis.io._formats.headers import (
    DELAY,
    LARGEST_SHORT,
    SAMPLE_COUNT,
    SAMPLE_INTERVAL,
    TIME_SCALAR,
    TRACE_HEADER_SIZE,
    factors_of,
    find_field,
    short_field,
    with_history,
)
from skseis.io._formats.layout import Layout
from skseis.io._formats.npy import new_npy_header
from skseis.io._formats.samples import IEEE, SampleFormat
from skseis.io._records.formats import NATIVE_SUFFIXES, NativeFile, plan_native

_SHARED_WITH_SU = 180  # bytes of a trace header; after them SU keeps floats of its own
SUFFIXES = {".npy": "NumPy", ".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y", ".seg": "SEG-Y"}


@dataclass(frozen=True)
class Output:
    """The plan of a file to be written."""

    layout: Layout
    file_header: bytes
    trailer: bytes = b""
    is_converted: bool = False  # whether the headers that it is given are those of a working copy

    def append(self, file: BinaryIO, traces: Array, headers: Array, values: Array) -> None:
        """Write the next `traces`: `values` under `headers` or else new ones."""
        layout = self.layout
        records = np.empty((len(traces), layout.record_size), np.uint8)
        if layout.header_size:
            records[:, : layout.header_size] = headers if headers.size else self.new_headers(traces)
            if self.is_converted and layout.format == "SU":
                _as_su(records[:, : layout.header_size])
            if layout.is_miscounted and layout.n_samples <= LARGEST_SHORT:
                SAMPLE_COUNT.put(records, layout.endian, layout.n_samples)
        records[:, layout.header_size :] = layout.samples.encode(values, layout.endian)
        file.write(records.data)

    def finish(self, file: BinaryIO) -> None:
        """Write what follows the last trace, and count what the file then holds."""
        n_planned = len(self.file_header) + self.layout.n_traces * self.layout.record_size
        if file.tell() != n_planned:
            raise ValueError(f"{file.tell():,} bytes of traces were written, not {n_planned:,}.")
        file.write(self.trailer)
        file.flush()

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
        SAMPLE_COUNT.put(headers, layout.endian, short_field(layout.n_samples))
        SAMPLE_INTERVAL.put(headers, layout.endian, short_field(1e6 * (layout.dt or 0)))
        return headers


def native_file(path: PathLike, description: Description, rows: Array) -> NativeFile | None:
    """Plan a file in a format of the description's kind, unless its name asks for another."""
    return None if Path(path).suffix.lower() in SUFFIXES else plan_native(path, description, rows)


def plan_output(
    path: PathLike,
    source: Layout,
    file_header: bytes = b"",
    trailer: bytes = b"",
    *,
    default: str = "NumPy",
    history: str = "",
    description: Description | None = None,
) -> Output:
    """Keep the format of a SEG-Y or SU `source`, unless `path` ends in .npy.

    For any other the suffix chooses, and the `default` format serves a bare array if it says
    nothing. A line of `history` is added to a text header.
    """
    layout = replace(source, samples=source.samples.for_output, fortran_order=False, doubts=())
    suffix = Path(path).suffix.lower()
    named = SUFFIXES.get(suffix)
    if suffix in NATIVE_SUFFIXES:
        if source.is_converted:
            raise ValueError(
                f"Cannot write {path}: these traces lack the headers of {NATIVE_SUFFIXES[suffix]}. "
                "End its name in .sgy or .npy."
            )
        warn(f"{path} is not written in the format that its name says.")
    if source.format in ("SEG-Y", "SU") and named != "NumPy":
        output = _copy_of(path, layout, named, file_header, trailer)
    elif (named or ("SEG-Y" if source.is_converted else default)) == "NumPy":
        samples = SampleFormat("f", layout.samples.width)
        layout = Layout("NumPy", sys.byteorder, samples, layout.shape, header_size=0, dt=layout.dt)
        header = new_npy_header(layout)
        if named and description and not description.has_one_rate:
            warn(f"{path} holds traces of several sample intervals, and cannot tell them apart.")
        output = Output(replace(layout, start=len(header)), header)
    else:
        output = _new_traces(path, source, named or "SEG-Y", description)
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


def _new_traces(
    path: PathLike, source: Layout, form: str, description: Description | None
) -> Output:
    if (dt := source.dt) is None:
        raise ValueError(f"Cannot write {path} without a sample interval: give dt, or write .npy.")
    if not source.is_converted and 1e6 * dt > LARGEST_SHORT:
        raise ValueError(
            f"dt={dt!r} is longer than the {LARGEST_SHORT:,} microseconds that a trace header "
            "holds. Check that it is in seconds, as in 0.004; if so, write .npy."
        )
    if description and not description.has_one_rate:
        warn(
            f"{path} holds traces of several sample intervals, which only their own headers give, "
            "and only up to 65 ms. The input's own format keeps them all."
        )
    fits = is_whole_microseconds(dt) and source.n_samples <= LARGEST_SHORT
    if form == "SU" and not fits:
        raise ValueError(
            f"Cannot write {path}: SU holds up to {LARGEST_SHORT:,} samples, and as many whole "
            f"microseconds, but these traces have {source.n_samples:,} at {1e6 * dt:,.10g}. Write "
            "SEG-Y."
        )
    if not fits:
        warn(
            f"{path} is SEG-Y revision 2, to hold {source.n_samples:,} samples at {1e3 * dt:g} "
            "ms. A reader of revision 1 would misread that."
        )
    for name, value in [("sample interval in microseconds", 1e6 * dt), ("count", source.n_samples)]:
        if fits and value > LARGEST_SHORT // 2:
            warn(f"In {path} the {name} is {value:,.0f}, which some readers take as negative.")
    if form == "SU":
        endian = source.endian if source.header_size else sys.byteorder
        return Output(
            Layout("SU", endian, IEEE, source.shape, dt=dt), b"", b"", source.is_converted
        )
    layout = Layout("SEG-Y", "big", IEEE, source.shape, FILE_HEADER_SIZE, dt=dt)
    return Output(layout, new_file_header(layout, dt, description))


def _as_su(headers: Array) -> None:
    """Rid a working copy's headers of what SU would take for something else."""
    milliseconds = DELAY.get(headers, "big") * factors_of(TIME_SCALAR.get(headers, "big"))
    DELAY.put(headers, "big", np.rint(milliseconds) * (np.abs(milliseconds) < LARGEST_SHORT // 2))
    headers[:, _SHARED_WITH_SU:] = 0
