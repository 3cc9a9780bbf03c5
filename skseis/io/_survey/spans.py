"""When a panel of a file was recorded, and by which channels."""

import hashlib
from dataclasses import dataclass

import numpy as np

from skseis._typing import Array
from skseis.io._formats.traces import TraceFile
from skseis.io._records.das import instrument_of
from skseis.io._survey.census import delays
from skseis.io._survey.panels import Panel
from skseis.io._survey.positions import offsets_of
from skseis.io._survey.survey import Survey

_CLOCK = ("year", "day", "hour", "minute", "sec")
_CLOCK_RANGES = ((1, 2200), (1, 366), (0, 23), (0, 59), (0, 60))
_CHANNEL_KEYS = ("trid", "tracf", "offset", "sx", "sy", "gx", "gy", "gelev", "scalco", "169")
_FIRST_OF_LAST_CENTURY = 70  # of years that are written with two digits
_MOST_HEADERS = 64  # for a first look


@dataclass(frozen=True, slots=True)
class Span:
    """The `start` of a panel in nanoseconds since 1970, its sampling, and its channels.

    Panels of the same channels have the same `channels`. If they are `stations`, which come and go
    by name, it stands only for what all have in common. `may_be_shot` if its format dates a record
    by the source.
    """

    start: int
    dt: float
    shape: tuple[int, int]
    channels: bytes
    stations: tuple[str, ...] = ()
    may_be_shot: bool = False


def may_be_continuous(source: TraceFile) -> bool:
    """Tell from a few headers whether a file can have a span."""
    if source.description:
        return True
    if not source.layout.header_size or not source.layout.dt:
        return False
    first = np.arange(min(source.layout.n_traces, _MOST_HEADERS))
    return bool(source.fields(first, ["year"])["year"].any()) and not np.ptp(
        offsets_of(source, source.headers(first))
    )


def span_of(survey: Survey, panel: Panel) -> Span | None:
    """Return None for a cube, a shot with offsets, and traces that have no one absolute start."""
    source, traces, dt = survey.source, panel.traces(), survey.source.layout.dt
    if not dt or traces.ndim > 1 or not traces.size or survey.n_samples > source.layout.n_samples:
        return None
    headers, shape = source.headers(traces), (len(traces), survey.n_samples)
    if np.ptp(offsets_of(source, headers)):
        return None
    delay = round(1e9 * float(delays(headers[:1], source)[0]))
    if not source.description:
        if (clock := _clock(source, traces)) is None:
            return None
        channels = _digest("", *source.fields(traces, _CHANNEL_KEYS).values())
        return Span(clock + delay, float(dt), shape, channels, may_be_shot=True)
    rows, owners = source.rows(headers), source.description.record_of_row
    record = source.description.records[owners[rows[0]]]
    if np.ptp(owners[rows]) or record.start is None:
        return None
    rows = rows - np.searchsorted(owners, owners[rows[0]])
    start = int(record.start.astype("M8[ns]").astype(np.int64)) + delay
    form = source.description.format
    stations = tuple(record.stations[row] for row in rows) if record.stations else ()
    instrument = instrument_of(record) if form == "DAS" else str(record.scale)
    places = np.zeros(0) if record.receivers is None else record.receivers[rows].round(3)
    channels = _digest(instrument, places, rows[:0] if stations else rows)
    return Span(start, record.dt, shape, channels, stations, may_be_shot=form == "SEG-2")


def _clock(source: TraceFile, traces: Array) -> int | None:
    """Return the date that all these trace headers give, if it is one."""
    fields = source.fields(traces, _CLOCK).values()
    if any(
        np.ptp(values) or not low <= values[0] <= high
        for values, (low, high) in zip(fields, _CLOCK_RANGES, strict=True)
    ):
        return None
    year, day, hour, minute, second = (int(values[0]) for values in fields)
    if year < 100:
        year += 1900 if year >= _FIRST_OF_LAST_CENTURY else 2000
    days = int(np.datetime64(year - 1970, "Y").astype("M8[D]").astype(np.int64)) + day - 1
    return 10**9 * (((days * 24 + hour) * 60 + minute) * 60 + second)


def _digest(text: str, *arrays: Array) -> bytes:
    content = b"".join(np.asarray(values, float).tobytes() for values in arrays)
    return hashlib.sha256(text.encode(errors="replace") + content).digest()
