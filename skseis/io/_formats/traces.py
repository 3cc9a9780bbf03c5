"""Reading and writing any traces of an open file.

Bytes are read, not mapped: the pages of a memory map would count as this process's memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._atomic import Stamp
from skseis.io._formats.description import Description
from skseis.io._formats.headers import find_field
from skseis.io._formats.layout import Layout, read_at

if TYPE_CHECKING:  # which loads numba
    from skseis._traces.nulls import Nulls

MISSING = -1  # in place of a trace's index, where a cube has no trace
_MAPPED_BYTES = 2**24
_SMALLEST_NULL = 999


@dataclass(frozen=True)
class TraceFile:
    """An open file whose traces are reached by their indices, counted from 0 in file order."""

    name: str
    file: BinaryIO
    layout: Layout
    null: float | None = None  # the value that the user says stands for "not recorded"
    description: Description | None = None  # of the file that this is a working copy of
    found_nulls: "Nulls | None" = None  # None until they have been looked for
    stamp: Stamp | None = None  # of the file when it was opened

    @property
    def facts(self) -> dict[str, Any]:
        """The fields that hold for any part or copy of the file too."""
        return {
            name: getattr(self, name) for name in ("null", "description", "found_nulls", "stamp")
        }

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
        size, step = self.layout.header_size, self.layout.batch_size
        headers = np.empty((len(traces), size), np.uint8)
        for first in range(0, len(traces), step):
            headers[first : first + step] = self.records(traces[first : first + step])[:, :size]
        return headers

    def fields(self, traces: Array, keys: Sequence[str]) -> dict[str, Array]:
        """Return some header fields of `traces`, by their names."""
        headers = self.headers(traces)
        return {key: find_field(key).get(headers, self.layout.endian) for key in keys}

    def rows(self, headers: Array) -> Array:
        """Return the rows of the description that have these `headers`."""
        return find_field("tracl").get(headers, self.layout.endian) - 1

    def in_file(self, traces: Array) -> Array:
        """Return the places of `traces` in the whole file."""
        return traces

    def same_part_of(self, other: "TraceFile") -> "TraceFile":
        """Return the traces of another file that this one has of its own."""
        return other

    def read(self, traces: Array) -> Array:
        """Return the samples of an array of indices, with zeros for the missing."""
        present = traces != MISSING
        if present.all():
            return self.decode(self.records(traces.ravel())).reshape(*traces.shape, -1)
        values = np.zeros((*traces.shape, self.layout.n_samples), self.layout.samples.dtype)
        if present.any():
            values[present] = self.decode(self.records(traces[present]))
        return values

    def is_null(self, values: Array) -> Array:
        """Mark the samples that hold a null value, as given or as found."""
        marks = (
            self.found_nulls.samples_of(values)
            if self.found_nulls
            else np.zeros(values.shape, bool)
        )
        if self.null is not None:
            with np.errstate(over="ignore"):  # IBM floats round a null differently from IEEE's
                marks |= np.isclose(values, self.null, rtol=2**-20, atol=0, equal_nan=True)
        return marks

    def require_unchanged(self) -> None:
        """Refuse a result that may mix what the file held before and after it was written to."""
        if self.stamp:
            self.stamp.require_unchanged()

    def replace_records(self, traces: Array, records: Array) -> None:
        """Write a row of bytes, header and samples, over each of `traces`."""
        for run in self._seek_runs(traces):
            self.file.write(records[run].data)

    def decode(self, records: Array) -> Array:
        """Return the samples in rows of bytes."""
        return self.layout.samples.decode(records[:, self.layout.header_size :], self.layout.endian)

    def records(self, traces: Array) -> Array:
        """Return a row of bytes, header and samples, for each of `traces`."""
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


@dataclass(frozen=True, kw_only=True)
class Selection(TraceFile):
    """The first samples of some `chosen` traces of a `whole` file, as a file of their own."""

    whole: TraceFile
    chosen: Array

    @classmethod
    def of(
        cls, whole: TraceFile, name: str, chosen: Array, n_samples: int, dt: float | None
    ) -> "Selection":
        layout = replace(whole.layout, shape=(len(chosen), n_samples), dt=dt)
        return cls(
            **whole.facts, name=name, file=whole.file, layout=layout, whole=whole, chosen=chosen
        )

    @property
    def trailer(self) -> bytes:
        return self.whole.trailer

    def in_file(self, traces: Array) -> Array:
        return np.where(traces == MISSING, MISSING, self.chosen[traces])

    def same_part_of(self, other: TraceFile) -> TraceFile:
        return self.of(other, other.name, self.chosen, self.layout.n_samples, self.layout.dt)

    def records(self, traces: Array) -> Array:
        records = self.whole.records(self.chosen[traces])
        return np.ascontiguousarray(records[:, : self.layout.record_size])

    def replace_records(self, traces: Array, records: Array) -> None:
        padded = self.whole.records(self.chosen[traces])
        padded[:, : self.layout.record_size] = records
        self.whole.replace_records(self.chosen[traces], padded)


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


def require_finite(source: TraceFile, traces: Array, values: Array) -> None:
    """Refuse NaN and infinity, by the number of the trace."""
    if fault := first_bad_trace(values, source.in_file(traces)):
        raise ValueError(
            f"In {source.name}, {fault}. Repair or mute such traces first; skseis.io.read returns "
            'them as they are. If that value means "not recorded", give it to --null.'
        )


def holds_nothing(values: Array) -> Array:
    """Mark the traces that are all zeros, or all one null value such as -999.25."""
    first = values[..., 0]
    is_flat = (values == first[..., None]).all(axis=-1) | np.isnan(values).all(axis=-1)
    return is_flat & ((first == 0) | ~(np.abs(first) < _SMALLEST_NULL))
