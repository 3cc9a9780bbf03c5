"""Giving a cube's missing traces a place in its file, and counting the dead ones."""

import itertools
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from scipy import ndimage

from skseis._traces.outline import bridge, inside_outline
from skseis._typing import Array
from skseis.io._formats.codes import DEAD
from skseis.io._formats.headers import TRACE_CODE, find_field
from skseis.io._formats.traces import MISSING, TraceFile, holds_nothing
from skseis.io._survey.census import take_census
from skseis.io._survey.survey import Survey
from skseis.io._writing.part import temporary_copy

_MOST_MISSING_LINES = 12  # no more can be filled: a wider gap parts two surveys
_COORDINATES = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
_GRID_NUMBERS = ("fldr", "tracf", "ep", "cdp")  # in a stack these follow the grid, if they are set
_COUNTERS = ("tracl", "tracr")


def count_dead(source: TraceFile) -> int:
    """Count the traces that hold nothing, or are coded dead."""
    kinds, count = take_census(source).kinds, 0
    for traces in source.layout.batches():
        records = source.records(traces)
        values = source.decode(records)
        is_dead = holds_nothing(np.where(source.is_null(values), 0, values))
        if source.layout.header_size:
            codes = TRACE_CODE.get(records, source.layout.endian)
            is_dead = kinds.is_dead(codes) | (is_dead & (kinds.of(codes) >= 0))
        count += int(is_dead.sum())
    return count


def with_missing_traces(survey: Survey) -> AbstractContextManager[TraceFile]:
    """Return the survey's file, or a copy with a blank trace at each empty node inside its outline.

    A blank stands where the file's sorting puts it, and has its nearest neighbour's header, with
    its own line numbers and coordinates.
    """
    source, geometry = survey.source, survey.geometry
    if not geometry.keys or geometry.panel_at(0).is_gather:
        return nullcontext(source)
    grids = (grid for panel in geometry for grid in _true_grids(survey, panel.traces()))
    blanks = [_blanks(survey, _in_file_order(grid)) for grid in grids]
    places, headers = map(np.concatenate, zip(*blanks, strict=True))
    if not len(places):
        return nullcontext(source)
    order = np.argsort(places, kind="stable")
    records = _merged(source, places[order], headers[order])
    return temporary_copy(source, records, source.layout.batches())


def _true_grids(survey: Survey, grid: Array) -> Iterator[Array]:
    """Yield the parts of a `grid` of trace indices, with a row or column for every missing line."""
    axes = []
    for axis, key in enumerate(survey.geometry.keys):
        examples = grid.max(axis=1 - axis)
        lines = np.flatnonzero(examples != MISSING)
        gaps = np.diff(survey.source.fields(examples[lines], [key])[key])
        steps = np.rint(gaps / np.median(gaps)).clip(1) if len(gaps) else gaps
        places = np.append(0, np.cumsum(steps)).astype(int)
        runs = np.split(np.arange(len(lines)), 1 + np.flatnonzero(steps > _MOST_MISSING_LINES + 1))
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


def _blanks(survey: Survey, grid: Array) -> tuple[Array, Array]:
    """Return the index of the trace that each blank goes before, and the blank's header."""
    source, endian, is_present = survey.source, survey.source.layout.endian, grid != MISSING
    is_new = inside_outline(is_present) & ~is_present
    if not is_new.any():
        return np.empty(0, int), np.empty((0, source.layout.header_size), np.uint8)
    _, nearest = ndimage.distance_transform_edt(~is_present, return_indices=True)
    headers = source.headers(grid[tuple(nearest[:, is_new])])

    def between(key: str, is_scaled: bool = False) -> Array:
        values = np.zeros(source.layout.n_traces)
        for traces in source.layout.batches():
            own = source.headers(traces)
            values[traces] = find_field(key).get(own, endian) * (
                _units(own, source) if is_scaled else 1
            )
        return bridge(values[grid, None], is_present)[0][is_new, 0]

    for key in _COORDINATES:
        if find_field(key).get(headers, endian).any():
            values = between(key, is_scaled=True) / _units(headers, source)
            find_field(key).put(headers, endian, np.rint(values))
    for key in _COUNTERS:
        find_field(key).put(headers, endian, 0)
    for key in _GRID_NUMBERS:
        if find_field(key).get(headers, endian).any():
            find_field(key).put(headers, endian, np.rint(between(key)))
    for key in survey.geometry.keys:
        find_field(key).put(headers, endian, np.rint(between(key)))
    kinds = survey.census.kinds
    if len(kinds) == 1 and not kinds.doubt:  # otherwise a dead trace would lose its place
        codes = TRACE_CODE.get(headers, endian)
        TRACE_CODE.put(headers, endian, np.where(codes < 0, codes, DEAD))
    previous = np.maximum.accumulate(np.where(is_present.ravel(), np.arange(grid.size), 0))
    return grid.ravel()[previous[is_new.ravel()]] + 1, headers


def _units(headers: Array, source: TraceFile) -> Array:
    scalars = find_field("scalco").get(headers, source.layout.endian)
    return np.maximum(np.abs(scalars), 1.0) ** np.sign(scalars)


def _merged(source: TraceFile, places: Array, headers: Array) -> Iterator[Array]:
    """Yield the file's records, with a blank one before each of the sorted `places`."""
    layout = source.layout
    zeros = layout.samples.encode(
        np.zeros((1, layout.n_samples), layout.samples.dtype), layout.endian
    )
    for traces in layout.batches():
        first, last = np.searchsorted(places, [traces[0], traces[-1] + 1], "right")
        blanks = np.hstack([headers[first:last], zeros.repeat(last - first, axis=0)])
        yield np.insert(source.records(traces), places[first:last] - traces[0], blanks, axis=0)
