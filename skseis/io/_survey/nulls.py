"""Finding a file's null values once, so that a gather of nothing else is known for what it is."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from skseis._traces.nulls import CUSTOMARY, find_nulls
from skseis._typing import Array
from skseis.io._formats.codes import NO_KIND, TraceKinds
from skseis.io._formats.headers import TRACE_CODE
from skseis.io._formats.layout import probed_traces
from skseis.io._formats.traces import TraceFile

_N_PEAKS = 6  # the largest of a file: a few may be nulls, and the next shows what is recorded


def with_nulls(source: TraceFile, kinds: TraceKinds, *, is_quick: bool = False) -> TraceFile:
    """Judge the traces that may hold a null beside some from across the file.

    If `is_quick`, only the latter are read.
    """
    if source.found_nulls is not None:
        return source
    rows = list(_live_values(source, kinds, np.array(probed_traces(source.layout))))
    if not is_quick:
        rows += _suspects(_live_values(source, kinds, t) for t in source.layout.batches())
    return replace(source, found_nulls=find_nulls(np.array(rows)))


def _live_values(source: TraceFile, kinds: TraceKinds, traces: Array) -> Array:
    records = source.records(traces)
    values = source.decode(records)
    values[source.is_null(values) | ~np.isfinite(values)] = 0
    if kinds.live:
        codes = TRACE_CODE.get(records, source.layout.endian)
        values[(kinds.of(codes) == NO_KIND) | kinds.is_dead(codes)] = 0
    return values


def _suspects(batches: Iterable[Array]) -> list[Array]:
    """Return for each customary null and each of the largest peaks the trace with most of it."""
    fullest: dict[float, tuple[int, Array]] = {}
    for values in batches:
        for value, rows in _candidates(values):
            counts = np.count_nonzero(rows == value, axis=1)
            if counts.max(initial=0) > fullest.get(value, (0, None))[0]:
                fullest[value] = counts.max(), rows[counts.argmax()].copy()
        largest = sorted(fullest, key=abs)[-2 * _N_PEAKS :]
        fullest = {value: fullest[value] for value in (*largest, *CUSTOMARY) if value in fullest}
    return [trace for _, trace in fullest.values()]


def _candidates(values: Array) -> Iterator[tuple[float, Array]]:
    lowest, highest = values.min(axis=1), values.max(axis=1)
    for peaks, largest in (lowest, slice(_N_PEAKS)), (highest, slice(-_N_PEAKS, None)):
        for peak in np.unique(peaks)[largest].tolist():
            yield peak, values[peaks == peak]
    for value in CUSTOMARY:
        if (is_low := lowest <= value).any():
            yield value, values if is_low.all() else values[is_low]
