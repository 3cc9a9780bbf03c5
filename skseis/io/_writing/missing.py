"""Giving the missing traces of a cube or a line a place in its file, and counting dead ones."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np

from skseis._traces.outline import bridge, inside_outline
from skseis._typing import Array
from skseis.io._formats.codes import DEAD
from skseis.io._formats.headers import TRACE_CODE, find_field
from skseis.io._formats.traces import MISSING, TraceFile
from skseis.io._survey.census import take_census
from skseis.io._survey.cube import line_steps
from skseis.io._survey.order import is_orderly
from skseis.io._survey.positions import coordinate_pairs, get_coordinate, put_coordinate
from skseis.io._survey.survey import Survey
from skseis.io._writing.filled import dead_traces, nearest_known
from skseis.io._writing.part import temporary_copy

_MOST_MISSING_LINES, _MOST_MISSING_CDPS = 12, 64  # no more can be filled
# In a stack these follow the grid, if they are set.
_GRID_NUMBERS = ("fldr", "tracf", "ep", "cdp")
_COUNTERS = ("tracl", "tracr")


def count_dead(source: TraceFile) -> int:
    """Count the traces that hold nothing, or are coded dead."""
    kinds, batches = take_census(source).kinds, source.layout.batches()
    return sum(int(dead_traces(source, kinds, source.records(t)).sum()) for t in batches)


def with_missing_traces(survey: Survey) -> AbstractContextManager[TraceFile]:
    """Return the survey's file, or a copy with a blank trace at each empty node inside its outline.

    A blank stands where the file's sorting puts it, and has its nearest neighbour's header, with
    its own line numbers and coordinates.
    """
    source, geometry = survey.source, survey.geometry
    if source.description or not source.layout.header_size:
        return nullcontext(source)
    blanks = [_no_blanks(source)]
    for panel in geometry:
        if len(panel.shape) == 2:
            grids = _true_grids(source, panel.traces(), geometry.keys)
            blanks += [_blanks(survey, _in_file_order(grid), geometry.keys) for grid in grids]
        elif key := _midpoint_key(source, panel.traces(), panel.is_gather):
            grids = _true_grids(source, panel.traces()[None], ("", key))
            blanks += [_blanks(survey, grid, (key,)) for grid in grids]
    places, headers = map(np.concatenate, zip(*blanks, strict=True))
    if not len(places):
        return nullcontext(source)
    order = np.argsort(places, kind="stable")
    records = _merged(source, places[order], headers[order])
    return temporary_copy(source, records, source.layout.batches())


def _column(source: TraceFile, traces: Array, get: Callable[[Array], Array]) -> Array:
    """Return one value from the header of each of many `traces`."""
    step = source.layout.batch_size
    parts = (traces[first : first + step] for first in range(0, len(traces), step))
    return np.concatenate([get(source.headers(part)) for part in parts])


def _field(source: TraceFile, traces: Array, key: str) -> Array:
    return _column(source, traces, partial(find_field(key).get, endian=source.layout.endian))


def _line_keys(source: TraceFile) -> tuple[str, ...]:
    return ("xline", "iline") if source.layout.format == "SEG-Y" else ()


def _midpoint_key(source: TraceFile, traces: Array, is_gather: bool) -> str:
    """Return the field that numbers the midpoints of a stacked line in order, if there is one."""
    offsets = _field(source, traces, "offset")
    if len(traces) < 2 or (np.ptp(offsets) and (is_gather or is_orderly(offsets))):
        return ""
    for key in ("cdp", *_line_keys(source)):
        steps = np.diff(_field(source, traces, key))
        if (steps > 0).all() or (steps < 0).all():
            return key
    return ""


def _true_grids(source: TraceFile, grid: Array, keys: Sequence[str]) -> Iterator[Array]:
    """Yield the parts of a `grid` of trace indices, with a row or column for every missing line.

    A gap that is too wide to fill parts two surveys.
    """
    axes, widest = [], _MOST_MISSING_LINES if len(grid) > 1 else _MOST_MISSING_CDPS
    for axis, key in enumerate(keys):
        examples = grid.max(axis=1 - axis)
        lines = np.flatnonzero(examples != MISSING)
        steps = line_steps(_field(source, examples[lines], key) if key else lines)
        places = np.append(0, np.cumsum(steps)).astype(int)
        runs = np.split(np.arange(len(lines)), 1 + np.flatnonzero(steps > widest + 1))
        axes.append([(lines[run], places[run] - places[run[0]]) for run in runs])
    for (rows, new_rows), (columns, new_columns) in itertools.product(*axes):
        part = np.full((new_rows[-1] + 1, new_columns[-1] + 1), MISSING)
        part[np.ix_(new_rows, new_columns)] = grid[np.ix_(rows, columns)]
        yield part


def _in_file_order(grid: Array) -> Array:
    """Turn and flip a grid of trace indices, so that they mostly rise in C order."""
    indices = np.where(grid == MISSING, np.nan, grid)
    steps = []
    for axis in range(grid.ndim):
        lines = np.moveaxis(indices, axis, -1)
        differences = np.concatenate([np.diff(line[np.isfinite(line)]) for line in lines])
        steps.append(np.median(differences) if len(differences) else np.inf)
    grid = np.flip(grid, tuple(axis for axis, step in enumerate(steps) if step < 0))
    return grid.T if abs(steps[0]) < abs(steps[1]) else grid


def _no_blanks(source: TraceFile) -> tuple[Array, Array]:
    return np.empty(0, int), np.empty((0, source.layout.header_size), np.uint8)


def _blanks(survey: Survey, grid: Array, keys: Sequence[str]) -> tuple[Array, Array]:
    """Return the index of the trace that each blank goes before, and the blank's header."""
    source, endian, is_present = survey.source, survey.source.layout.endian, grid != MISSING
    is_new = inside_outline(is_present) & ~is_present
    if not is_new.any():
        return _no_blanks(source)
    headers = source.headers(grid[nearest_known(is_present, is_new)])

    def between(present: Array) -> Array:
        values = np.zeros((*grid.shape, 1))
        values[is_present, 0] = present
        return bridge(values, is_present)[0][is_new, 0]

    for key in sum(coordinate_pairs(source.layout), ()):
        if find_field(key).get(headers, endian).any():
            values = _column(source, grid[is_present], partial(get_coordinate, key, endian=endian))
            put_coordinate(key, headers, endian, between(values))
    for key in _COUNTERS:
        find_field(key).put(headers, endian, 0)
    for key in dict.fromkeys([*_GRID_NUMBERS, *_line_keys(source), *keys]):
        if key in keys or find_field(key).get(headers, endian).any():
            find_field(key).put(
                headers, endian, np.rint(between(_field(source, grid[is_present], key)))
            )
    kinds = survey.census.kinds
    if len(kinds) == 1 and not kinds.doubt:  # otherwise a dead trace would lose its place
        codes = TRACE_CODE.get(headers, endian)
        TRACE_CODE.put(headers, endian, np.where(codes < 0, codes, DEAD))
    previous = np.maximum.accumulate(np.where(is_present.ravel(), np.arange(grid.size), 0))
    return grid.ravel()[previous[is_new.ravel()]] + 1, headers


def _merged(source: TraceFile, places: Array, headers: Array) -> Iterator[Array]:
    """Yield the file's records, with a blank one before each of the sorted `places`."""
    layout = source.layout
    zeros = np.zeros((1, layout.record_size - layout.header_size), np.uint8)  # so in every format
    for traces in layout.batches():
        first, last = np.searchsorted(places, [traces[0], traces[-1] + 1], "right")
        blanks = np.hstack([headers[first:last], zeros.repeat(last - first, axis=0)])
        yield np.insert(source.records(traces), places[first:last] - traces[0], blanks, axis=0)
