"""Reading and writing any traces of an open file.

Bytes are read, not mapped: the pages of a memory map would count as this process's memory.
"""

import math
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import BinaryIO

import numpy as np

from skseis._core.paths import PathLike
from skseis._core.typing import Array
from skseis.io._layout import Layout, file_size, read_at
from skseis.io._npy import npy_layout
from skseis.io._samples import ENDIANS, Endian
from skseis.io._segy import segy_layout
from skseis.io._su import su_layout

MISSING = -1  # in place of a trace's index, where a cube has no trace
_MAPPED_BYTES = 2**24
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")


@dataclass(frozen=True)
class TraceFile:
    """An open file whose traces are reached by their indices, counted from 0 in file order."""

    name: str
    file: BinaryIO
    layout: Layout

    @property
    def file_header(self) -> bytes:
        return read_at(self.file, 0, self.layout.start)

    @property
    def trailer(self) -> bytes:
        return read_at(self.file, self.layout.end, -1)

    def headers(self, traces: Array) -> Array:
        """Return a row of header bytes for each of `traces`."""
        if not self.layout.header_size:
            return np.empty((len(traces), 0), np.uint8)
        return self._records(traces)[:, : self.layout.header_size]

    def read(self, traces: Array) -> Array:
        """Return the samples of an array of indices, with zeros for the missing."""
        present = traces != MISSING
        if present.all():
            return self._decode(self._records(traces.ravel())).reshape(*traces.shape, -1)
        values = np.zeros((*traces.shape, self.layout.n_samples), self.layout.samples.dtype)
        if present.any():
            values[present] = self._decode(self._records(traces[present]))
        return values

    def add(self, traces: Array, values: Array) -> None:
        """Add `values` to the samples of an array of indices, leaving out the missing."""
        layout, present = self.layout, traces != MISSING
        if not present.any():
            return
        traces, total = traces[present], values[present]
        records = self._records(traces)
        if (begun := records[:, layout.header_size :].any(axis=1)).any():
            total[begun] += self._decode(records[begun])
        records[:, layout.header_size :] = layout.samples.encode(total, layout.endian)
        for run in self._seek_runs(traces):
            self.file.write(records[run].data)

    def _decode(self, records: Array) -> Array:
        return self.layout.samples.decode(records[:, self.layout.header_size :], self.layout.endian)

    def _records(self, traces: Array) -> Array:
        if self.layout.fortran_order and len(self.layout.shape) > 1:
            return self._strided_records(traces)
        records = np.empty((len(traces), self.layout.record_size), np.uint8)
        for run in self._seek_runs(traces):
            if self.file.readinto(records[run].data) < records[run].size:  # type: ignore[attr-defined]
                raise ValueError(f"{self.name} became shorter while it was being read.")
        return records

    def _seek_runs(self, traces: Array) -> Iterator[slice]:
        """Move to each run of consecutive traces in turn, and yield its place in `traces`."""
        edges = [0, *(np.flatnonzero(np.diff(traces) != 1) + 1).tolist(), len(traces)]
        for first, last in pairwise(edges):
            self.file.seek(self.layout.start + int(traces[first]) * self.layout.record_size)
            yield slice(first, last)

    def _strided_records(self, traces: Array) -> Array:
        """Gather traces from an array stored by time slices, mapping a few slices at a time."""
        layout, leading = self.layout, self.layout.shape[:-1]
        places = np.ravel_multi_index(np.unravel_index(traces, leading), leading, order="F")
        records = np.empty((len(traces), layout.n_samples), f"u{layout.samples.width}")
        slice_size = layout.n_traces * layout.samples.width
        step = max(_MAPPED_BYTES // slice_size, 1)
        for first in range(0, layout.n_samples, step):
            part = records[:, first : first + step]
            offset, shape = layout.start + first * slice_size, (part.shape[1], layout.n_traces)
            part[:] = np.memmap(self.file, records.dtype, "r", offset, shape)[:, places].T
        return records.view(np.uint8)


def first_bad_trace(values: Array, traces: Array) -> str | None:
    """Name the earliest of `traces` that holds NaN or infinity, if any does."""
    is_bad = ~np.isfinite(values).all(axis=-1)
    if not is_bad.any():
        return None
    earliest = traces[is_bad].argmin()
    samples = values[is_bad][earliest]
    sample = np.isfinite(samples).argmin()
    kind = "NaN" if np.isnan(samples[sample]) else "infinity, or a value too large to hold,"
    return f"trace {traces[is_bad][earliest] + 1} has {kind} at sample {sample + 1} (both from 1)"


def check_dt(dt: object) -> float:
    """Require a sample interval. `_core.parameters` would load scikit-learn, which takes long."""
    if isinstance(dt, bool) or not isinstance(dt, Real) or not 0 < float(dt) < math.inf:
        raise ValueError(
            f"dt={dt!r} is not valid: pass the sample interval in seconds, as in 0.004."
        )
    return float(dt)


@contextmanager
def open_traces(
    path: PathLike, endian: Endian | None = None, dt: float | None = None
) -> Iterator[TraceFile]:
    """Open a file of any format for reading, and warn of what is doubtful in it."""
    if endian not in (None, *ENDIANS):
        raise ValueError(f"endian={endian!r} is not valid: pass 'big' or 'little'.")
    dt = None if dt is None else check_dt(dt)
    name = os.fspath(path)
    if not stat.S_ISREG(Path(path).stat().st_mode):
        raise ValueError(f"Cannot read {name}: it is a folder, a pipe or a device, not a file.")
    with Path(path).open("rb") as file:
        try:
            layout = _find_layout(file, endian, dt)
        except ValueError as error:
            raise ValueError(f"Cannot read {name}: {error}.") from None
        for doubt in layout.doubts:
            warnings.warn(f"{name}: {doubt}.", stacklevel=4)
        yield TraceFile(name, file, layout if dt is None else replace(layout, dt=dt))


def _find_layout(file: BinaryIO, endian: Endian | None, dt: float | None) -> Layout:
    if not file_size(file):
        raise ValueError("it is empty")
    if layout := npy_layout(file):
        return layout
    # Each format can resemble the other by chance, so a sound reading outweighs an unsound one.
    layouts, errors = [], []
    for find in (lambda: segy_layout(file, endian, dt), lambda: su_layout(file, endian)):
        try:
            layouts += [layout] if (layout := find()) else []
        except ValueError as error:
            errors.append(error)
    if layouts:
        # An SU layout of several traces was confirmed at each of them.
        return layouts[-1] if layouts[-1].n_traces > 1 else layouts[0]
    if errors:
        raise errors[0]
    if read_at(file, 0, 8).startswith(_ARCHIVES):
        raise ValueError("it is compressed, or an archive such as .npz. Unpack it first")
    raise ValueError("it is not a SEG-Y, SU or .npy file, or it is cut short inside its headers")
