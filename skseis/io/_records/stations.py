"""The traces of an ObsPy stream as records, and back.

Each ObsPy trace is a segment of one channel. Channels of one rate that cover much the same time
are laid on one time axis, with zeros in their longer gaps. Nothing is resampled, and each segment
is cut out again under its own header.
"""

import glob
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from skseis._checks.axes import is_same_rate
from skseis._migrations import Versioned
from skseis._typing import Array
from skseis.io._formats.codes import component_codes
from skseis.io._formats.description import Contents, Description, Record, RowReader
from skseis.io._records.gaps import bridge_short_gaps
from skseis.io._records.libraries import blaming, import_extra

_EMPTIEST_RECORD = 0.25  # the least share of its samples that were recorded
_DIRECTIONS = set("ZNE123TRUVWXY")
_COMPONENTS = {"Z": 12, "N": 14, "1": 14, "E": 13, "2": 13, "T": 16, "R": 17, "H": 11}


@dataclass(frozen=True, eq=False)
class _Segment(Versioned):
    """Where an ObsPy trace, the `index`-th of its file, lies in a record."""

    index: int
    stats: Any
    dtype: np.dtype
    row: int
    first: int


def read_stream(path: Path, form: str, name: str, **options: Any) -> tuple[Any, list[str]]:
    """Return what ObsPy reads in the format that it calls `name`, and the warnings it gave."""
    obspy = import_extra("obspy", "obspy", form)
    with blaming("ObsPy", form), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pattern = glob.escape(str(path.absolute()))
        stream = obspy.read(pattern, name, check_compression=False, **options)
    return stream, [" ".join(str(warning.message).split()) for warning in caught]


def describe_stream(stream: Any, form: str, doubts: Sequence[str] = ()) -> Contents:
    """Sort a stream into records. Logs, which hold text or have no rate, are set aside."""
    numbered = [(index, trace) for index, trace in enumerate(stream) if len(trace)]
    logs = {
        index: trace
        for index, trace in numbered
        if trace.data.dtype.kind not in "iuf" or not 0 < trace.stats.sampling_rate < np.inf
    }
    if logs and len(logs) == len(numbered):
        raise ValueError("it holds only a log, with text or no sample rate, and no waveform")
    sets: dict[tuple[float, int], dict[int, Any]] = defaultdict(dict)
    clashes = []
    for dt, traces in _by_rate({i: trace for i, trace in numbered if i not in logs}):
        for index, layer in _layers(traces).items():
            sets[dt, layer][index] = traces[index]
            clashes += [traces[index]] * bool(layer)
    if clashes:
        doubts = (
            *doubts,
            f"{clashes[0].id} has pieces that overlap and disagree, first at "
            f"{clashes[0].stats.starttime}. Each is kept, as a trace of its own",
        )
    pairs = [
        _record(window, dt)
        for (dt, _), traces in sets.items()
        for instrument in _by_instrument(traces)
        for window in _windows(instrument)
    ]
    records = tuple(record for record, _ in pairs)
    return Description(form, records, logs, tuple(doubts)), [values for _, values in pairs]


def is_of_stations(description: Description) -> bool:
    """Tell whether `as_stream` can give its traces back."""
    return bool(description.records[0].stations)


def as_stream(description: Description, rows: Array, read: RowReader) -> Any:
    """Return the segments in some `rows`, in the order of their file.

    Counts stay integers if all are still whole. Otherwise they are floats as precise as `read`'s.
    """
    obspy, cuts = import_module("obspy"), []
    for record, chosen, values in description.samples(rows, read):
        places = {row: place for place, row in enumerate(chosen.tolist())}
        cuts += [
            (segment, values[places[segment.row], segment.first :][: segment.stats.npts])
            for segment in record.native
            if segment.row in places
        ]
    is_whole = all(
        segment.dtype.kind != "f" and np.array_equal(data, np.rint(data).clip(-(2**31), 2**31 - 1))
        for segment, data in cuts
    )
    traces = {}
    for segment, data in cuts:
        dtype = "i4" if is_whole else segment.dtype if segment.dtype.kind == "f" else data.dtype
        native = np.dtype(dtype).newbyteorder("=")
        traces[segment.index] = obspy.Trace(
            np.ascontiguousarray(data, native), segment.stats.copy()
        )
    traces |= {index: log.copy() for index, log in description.native.items()}
    return obspy.Stream([traces[index] for index in sorted(traces)])


def _by_rate(traces: dict[int, Any]) -> Iterator[tuple[float, dict[int, Any]]]:
    """Yield the traces of each rate, with the sample interval of the longest."""
    while traces:
        dt = float(max(traces.values(), key=len).stats.delta)
        yield dt, (own := {i: t for i, t in traces.items() if is_same_rate(t.stats.delta, dt)})
        traces = {index: trace for index, trace in traces.items() if index not in own}


def _in_time_order(traces: dict[int, Any]) -> list[tuple[int, Any]]:
    return sorted(traces.items(), key=lambda item: item[1].stats.starttime.ns)


def _gap(earlier: Any, later: Any) -> float:
    """Return the number of samples that are missing between two segments; negative if shared."""
    seconds = (later.stats.starttime.ns - earlier.stats.starttime.ns) / 1e9
    return seconds / earlier.stats.delta - len(earlier)


def _repeats(earlier: Any, later: Any) -> bool:
    """Tell whether two segments overlap, and have the same samples where they do."""
    shared = earlier.data[len(earlier) + round(_gap(earlier, later)) :][: len(later)]
    return len(shared) > 0 and np.array_equal(shared, later.data[: len(shared)])


def _is_slip(gap: float) -> bool:
    """Tell whether a gap, in samples, is only the jitter of a clock."""
    return -1.5 < gap < 0.99


def _layers(traces: dict[int, Any]) -> dict[int, int]:
    """Give each segment the first layer in which it contradicts no other of its channel."""
    layers, lasts = {}, dict[tuple[str, int], Any]()
    for index, trace in _in_time_order(traces):
        layer = 0
        while (last := lasts.get((trace.id, layer))) is not None:
            if (gap := _gap(last, trace)) > 0 or _is_slip(gap) or _repeats(last, trace):
                break
            layer += 1
        if last is None or trace.stats.endtime > last.stats.endtime:
            lasts[trace.id, layer] = trace
        layers[index] = layer
    return dict(sorted(layers.items()))


def _by_instrument(traces: dict[int, Any]) -> list[dict[int, Any]]:
    """Part the channels by band and sensor, as in HH and HN, if there are too many for codes."""
    channels = list({trace.stats.channel for trace in traces.values()})
    # Fibre is stored under names that only count.
    if component_codes(channels, {}).max() > 1 or {c[-1:] for c in channels} - _DIRECTIONS:
        return [traces]
    sets: dict[str, dict[int, Any]] = defaultdict(dict)
    for index, trace in traces.items():
        sets[trace.stats.channel[:-1]][index] = trace
    return list(sets.values())


def _windows(traces: dict[int, Any]) -> Iterator[dict[int, Any]]:
    """Split at the longest pauses, or else by length, until each set fills its time axis."""
    indices, ordered = zip(*_in_time_order(traces), strict=True)
    starts = np.array([trace.stats.starttime - ordered[0].stats.starttime for trace in ordered])
    lengths = np.array([len(trace) * trace.stats.delta for trace in ordered])
    ends = np.maximum.accumulate(starts + lengths)
    if lengths.sum() >= _EMPTIEST_RECORD * ends[-1] * len({trace.id for trace in ordered}):
        yield traces
        return
    pauses = starts[1:] - ends[:-1]
    if pauses.max() > ordered[0].stats.delta:
        labels = np.append(0, np.cumsum(pauses > pauses.max() / 2))
    elif (labels := lengths < lengths.max() / 2).max() == 0:  # each starts as the last one ends
        labels = np.arange(len(ordered)) >= len(ordered) // 2
    for label in np.unique(labels):
        yield from _windows({i: traces[i] for i in sorted(np.compress(labels == label, indices))})


def _record(traces: dict[int, Any], dt: float) -> tuple[Record, Array]:
    start = min(trace.stats.starttime.ns for trace in traces.values())
    channels = {trace.id: trace.stats.channel for trace in traces.values()}
    rows = {name: row for row, name in enumerate(channels)}
    segments, lasts = [], dict[str, tuple[Any, int]]()
    for index, trace in _in_time_order(traces):
        first = round((trace.stats.starttime.ns - start) / 1e9 / dt)
        last, end = lasts.get(trace.id, (None, 0))
        if last is not None and _repeats(last, trace):
            first = end + round(_gap(last, trace))
        elif last is not None:
            first = end if _is_slip(_gap(last, trace)) else max(first, end)
        if first + len(trace) > end:
            lasts[trace.id] = trace, first + len(trace)
        segments.append(_Segment(index, trace.stats, trace.data.dtype, rows[trace.id], first))
    shape = len(rows), max(end for _, end in lasts.values())
    values = np.zeros(shape, np.result_type(*{segment.dtype for segment in segments}))
    is_recorded = np.zeros(shape, bool)
    for segment in segments:
        data = traces[segment.index].data
        place = segment.row, slice(segment.first, segment.first + len(data))
        values[place], is_recorded[place] = np.ma.filled(data, 0), ~np.ma.getmaskarray(data)
    bridge_short_gaps(values, is_recorded)
    names = list(channels.values())
    codes = component_codes(names, {name: _COMPONENTS.get(name[-1:], 0) for name in names})
    clock = np.datetime64(start, "ns") if abs(start) < 2**63 else None  # years 1678 to 2262
    return Record(shape, dt, clock, components=codes, stations=tuple(rows), native=segments), values
