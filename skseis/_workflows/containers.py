"""Taking records out of a container, and putting their results back into one like it."""

from collections import defaultdict
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from skseis._checks.axes import (
    check_table_layout,
    contradiction,
    distinct_intervals,
    is_instance,
    is_same_rate,
    labelled_like,
    sample_interval,
    time_last,
    time_steps,
)
from skseis._checks.callers import warn
from skseis._checks.parameters import check_dt
from skseis._checks.validation import check_data
from skseis._typing import Array
from skseis.exceptions import MismatchWarning

# Takes a record with time last, its sample interval and its offsets, and returns it cleaned.
Cleaner = Callable[[Array, float | None, Any], Array]


def map_records(clean: Cleaner, data: Any, dt: float | None, offsets: Any) -> Any:
    """Clean each record of `data`, and return a container of the same kind."""
    refuse_files(data, "data")
    if is_instance(data, "obspy", "Trace"):
        from obspy import Stream

        return _map_stream(clean, Stream([data]), dt, offsets)[0]
    if is_instance(data, "obspy", "Stream"):
        return _map_stream(clean, data, dt, offsets)
    if is_instance(data, "xarray", "Dataset") or hasattr(data, "get_contents"):  # or a Spool
        raise ValueError(
            f"data is a {type(data).__name__}, which holds several arrays: pass one of them."
        )
    dt = settled_dt(data, dt)
    if hasattr(data, "dims"):
        return labelled_like(data, _clean_array(clean, time_last(data), dt, offsets))
    check_table_layout(data)
    result = _clean_array(clean, data, dt, offsets)
    if hasattr(data, "iloc"):
        return data._constructor(result, *data.axes).__finalize__(data)
    return result


def refuse_files(X: Any, name: str) -> None:
    """Say what to pass in place of a path, or of what `skseis.io.read` returns."""
    if isinstance(X, str | PathLike) or hasattr(X, "trace_headers"):
        raise ValueError(
            f"{name} is a file, but its samples are needed: with file = skseis.io.read(path), pass "
            "file.data and dt=file.dt. To write a cleaned copy, use skseis.transform_file."
        )


def settled_dt(X: Any, dt: float | None) -> float | None:
    """Return the sample interval, from the container or as given. They must agree."""
    own, steps = sample_interval(X), time_steps(X)
    if fault := contradiction(X, dt):
        raise ValueError(f"{fault}: leave dt out, or correct the container.")
    if own and np.median(steps) < 0:
        raise ValueError(f"Time runs backward in the {type(X).__name__}: sort it by time.")
    if own and (n_gaps := np.count_nonzero(np.abs(steps - own) > own / 2)):
        warn(
            f"The times of the {type(X).__name__} have {n_gaps:,} gaps or overlaps, but its "
            "samples are taken as evenly spaced: split it there.",
            MismatchWarning,
        )
    return own if own or dt is None else check_dt(dt)


def _clean_array(clean: Cleaner, X: Any, dt: float | None, offsets: Any) -> Array:
    """Clean an array that may be one trace, or masked. A mask is taken for a mute."""
    if np.ma.isMaskedArray(X):
        result = _clean_array(clean, X.filled(0), dt, offsets)
        return np.ma.masked_array(result, np.ma.getmask(X), copy=True)
    if not isinstance(X, list | tuple):
        X = np.asarray(X)
    if np.ndim(X[:1] if isinstance(X, list | tuple) else X) == 1:
        return _clean_array(clean, np.reshape(X, (1, -1)), dt, offsets)[0]
    return clean(check_data(X, "data"), dt, offsets)


def _map_stream(clean: Cleaner, stream: Any, dt: float | None, offsets: Any) -> Any:
    """Clean together the traces of each rate and component. Others, such as logs, are kept."""
    if offsets is not None and np.shape(offsets) != (len(stream),):
        raise ValueError(
            f"offsets has shape {np.shape(offsets)}, but the Stream has {len(stream)} traces: pass "
            "one offset for each, in metres."
        )
    intervals, result, groups = distinct_intervals(stream), stream.copy(), defaultdict(list)
    if dt is not None and not all(is_same_rate(check_dt(dt), own) for own in intervals):
        raise ValueError(
            f"dt={dt:g} contradicts the Stream, whose samples are "
            f"{' or '.join(f'{own:g}' for own in intervals)} s apart: leave dt out."
        )
    if len(intervals) > 1:
        warn(
            f"The Stream mixes sampling rates of {', '.join(f'{1 / s:g}' for s in intervals)} Hz, "
            "so each rate is denoised apart from the others.",
            MismatchWarning,
        )
    for index, trace in enumerate(result):
        if trace.data.dtype.kind in "fiu" and len(trace) and trace.stats.delta:
            own = min(intervals, key=lambda step: abs(step - trace.stats.delta))
            groups[own, _component(trace.stats.channel)].append(index)
    if not groups:
        raise ValueError("The Stream holds no samples. Check the selection that it came from.")
    for (own, _), indices in groups.items():
        traces = [result[index] for index in indices]
        record, spans = _on_common_time(traces, own)
        distances = None if offsets is None else np.asarray(offsets)[indices]
        cleaned = clean(check_data(record, "data"), own, distances)
        for trace, row, span in zip(traces, cleaned, spans, strict=True):
            values = row[span].copy()
            if np.ma.isMaskedArray(trace.data):
                values = np.ma.masked_array(values, trace.data.mask)
            if values.dtype != trace.data.dtype and "mseed" in trace.stats:
                trace.stats.mseed["encoding"] = values.dtype.name.upper()
            trace.data = values
    return result


def _component(channel: str) -> str:
    """Return the instrument and orientation of a SEED code. Other names only number channels."""
    return channel[1:] if len(channel) == 3 and channel[:2].isalpha() else ""


def _on_common_time(traces: list[Any], dt: float) -> tuple[Array, list[slice]]:
    """Lay traces out by their start times, with mutes around them; return where each lies.

    Traces that are far apart in time are windows on different events, and start together.
    """
    first = min(trace.stats.starttime for trace in traces)
    starts = np.array([round((trace.stats.starttime - first) / dt) for trace in traces])
    lengths = np.array([len(trace) for trace in traces])
    if starts.max() >= lengths.max():
        starts[:] = 0
    spans = [slice(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    dtype = np.result_type(np.float32, *{trace.data.dtype for trace in traces})
    record = np.zeros((len(traces), (starts + lengths).max()), dtype)
    for row, trace, span in zip(record, traces, spans, strict=True):
        row[span] = np.ma.filled(trace.data, 0)
    return record, spans
