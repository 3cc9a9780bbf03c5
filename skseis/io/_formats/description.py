"""What a file that is not SEG-Y holds, in physical units, whatever its format."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from skseis._checks.axes import is_same_rate
from skseis._migrations import Versioned
from skseis._typing import Array
from skseis.io._formats.codes import SEISMIC

# Returns the samples of an array of a description's rows, padded to the longest record.
RowReader: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Record(Versioned):
    """Traces of one length and one sample interval, recorded together.

    Attributes
    ----------
    shape : tuple of int
        The numbers of traces and of samples.
    dt : float
        The sample interval in seconds.
    start : numpy.datetime64 or None
        Time zero, to the nanosecond: the shot, or else the first sample.
    delays : ndarray of shape (n_traces,) or float
        The seconds from `start` to each trace's first sample.
    sources, receivers : ndarray of shape (n_traces, 3) or None
        x, y and z in metres. If `is_geographic`, x and y are degrees of longitude and latitude.
    offsets : ndarray of shape (n_traces,) or float
        The signed distances from the source in metres.
    components : ndarray of shape (n_traces,) or int
        What each trace records, as a trace identification code of SEG-Y.
    scale : float or None
        The volts that one unit of a sample stands for.
    stations : tuple of str
        The name of each trace, if they have names.
    numbers : mapping
        Shot, channel and other numbers, by the names of their header fields.
    native : object
        What else the format's own writer needs to give the record back.
    """

    shape: tuple[int, int]
    dt: float
    start: np.datetime64 | None = None
    delays: Array | float = 0.0
    sources: Array | None = None
    receivers: Array | None = None
    is_geographic: bool = False
    offsets: Array | float = 0.0
    components: Array | int = SEISMIC
    scale: float | None = None
    stations: tuple[str, ...] = ()
    numbers: Mapping[str, Any] = field(default_factory=dict)
    native: Any = None


@dataclass(frozen=True, eq=False)
class Description(Versioned):
    """The records of a file. Their traces, one record after another, are its rows.

    `native` is what belongs to no record, such as a log, and `doubts` are to be warned of.
    """

    format: str
    records: tuple[Record, ...]
    native: Any = None
    doubts: tuple[str, ...] = ()

    @cached_property
    def record_of_row(self) -> Array:
        return np.repeat(np.arange(len(self.records)), [r.shape[0] for r in self.records])

    @cached_property
    def offsets(self) -> Array:
        return np.concatenate([np.broadcast_to(r.offsets, r.shape[0]) for r in self.records])

    @cached_property
    def delays(self) -> Array:
        return np.concatenate([np.broadcast_to(r.delays, r.shape[0]) for r in self.records])

    @property
    def dt(self) -> float:
        """The sample interval of the largest record."""
        return max(self.records, key=lambda record: math.prod(record.shape)).dt

    @property
    def has_one_rate(self) -> bool:
        dt = self.dt
        return all(is_same_rate(record.dt, dt) for record in self.records)

    @property
    def stations(self) -> list[str]:
        return [name for record in self.records for name in record.stations]

    def samples(self, rows: Array, read: RowReader) -> Iterator[tuple[Record, Array, Array]]:
        """Yield each record that has some of the `rows`, which of its traces, and their samples."""
        numbers = self.record_of_row[rows]
        for number in np.unique(numbers):
            record, own = self.records[number], rows[numbers == number]
            first = np.searchsorted(self.record_of_row, number)
            yield record, own - first, read(own)[:, : record.shape[1]]


# What a reader returns: the description, and the samples of each record.
Contents: TypeAlias = tuple[Description, list[Array]]


def signed_distances(sources: Array, receivers: Array) -> Array:
    """Return offsets, negative behind the source along the longest axis of the spread."""
    vectors = receivers - sources
    extents = np.ptp(receivers, axis=0)
    axis = (extents if extents.any() else np.abs(vectors[0])).argmax()
    return np.copysign(np.linalg.norm(vectors, axis=1), vectors[:, axis])
