"""``skseis plot``."""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skseis._cli.messages import printable, say_table
from skseis._cli.outputs import check_outputs, picture_format, save_picture
from skseis._cli.qc.opening import chosen_gathers, open_survey, read_traces
from skseis._typing import Array
from skseis.io._survey.guess import start_time
from skseis.io._survey.survey import Survey

if TYPE_CHECKING:
    from skseis.plot._slices import View

    Cut = tuple[View, Array]

_MOST_TRACES = 2000  # across a picture, which has fewer pixels
_MOST_SAMPLES = 2**24  # of one view, which bounds the memory
_SLICE_SIDE = 400  # traces
_SLICE_REACH = 24  # samples to either side of a time slice, from which its gain is measured


def run(options: Namespace) -> None:
    """Draw a file of any size from a bounded part of it."""
    picture_format(options.picture)
    check_outputs([options.picture], [options.input], options.overwrite)
    with open_survey(options) as survey:
        # Imported late, so that a wrong path is refused without waiting for matplotlib.
        from skseis.plot._record import draw_record

        times = _samples_between(survey, options.times)
        is_cube = len(survey.geometry.panel_at(0.5).shape) > 1 and not options.gathers
        if options.at and not is_cube:
            raise ValueError(f"--at is for a cube, and {options.input} is not taken as one.")
        if is_cube:
            cuts = _slices(survey, times, options.at or (None, None, None))
            analysed, shown = cuts[0], ", ".join(view.name for view, _ in cuts)
        else:
            traces, room = _traces_to_show(survey, options.gathers), _room(survey)
            cuts = [analysed := _section(survey, traces, times)]
            if (first := (len(traces) - room) // 2) > 0:  # a wavenumber needs neighbours
                analysed = _section(survey, traces[first : first + room], times)
            shown = f"{len(cuts[0][1]):,} of {survey.source.layout.n_traces:,} traces"
        title = printable(f"{Path(options.input).name}: {shown}")
        figure = draw_record(cuts, analysed, title, options.style, options.gain, options.clip)
        save_picture(figure, options.picture)
        rows = [("Input", f"{survey.source.name}: {survey}"), ("Shown", shown)]
    say_table([*rows, ("Picture", options.picture)])


def _room(survey: Survey) -> int:
    return max(min(_MOST_TRACES, _MOST_SAMPLES // survey.n_samples), 1)


def _traces_to_show(survey: Survey, gathers: slice | None) -> Array:
    from skseis._run.sample import excerpt_traces

    if gathers:
        return np.concatenate([panel.traces() for panel in chosen_gathers(survey, gathers)])
    panel = survey.geometry.panel_at(0.5)
    return excerpt_traces(survey) if panel.is_gather else panel.traces()


def _section(survey: Survey, traces: Array, times: slice) -> "Cut":
    """Read evenly spaced ones of some traces."""
    from skseis._cli.picture import axis_numbers
    from skseis._run.sample import header_numbers

    traces = traces[:: math.ceil(len(traces) / _room(survey))]
    numbers = axis_numbers(header_numbers(survey, traces), traces)
    values = read_traces(survey, traces)[..., times]
    return _views(survey, values, times, numbers)[0], values


def _slices(survey: Survey, times: slice, at: tuple[float | None, ...]) -> "list[Cut]":
    """Read an inline, a crossline and a time slice, without the rest of the cube."""
    grid = survey.geometry.panel_at(0.5).traces()
    centre = _live_centre(survey, grid)
    grid = grid[centre[:-2]]  # one cube, if the array has more axes
    inlines, crosslines = _line_numbers(survey, grid)
    numbers = {"Inline": inlines, "Crossline": crosslines}
    row, column = (
        middle if wanted is None else _place_of(wanted, name, numbers[name])
        for name, wanted, middle in zip(numbers, at, centre[-2:], strict=False)
    )

    cuts = []
    for traces, name, along in [
        (grid[row], f"inline {inlines[row]:.10g}", "Crossline"),
        (grid[:, column], f"crossline {crosslines[column]:.10g}", "Inline"),
    ]:
        step = math.ceil(len(traces) / _room(survey))
        values = read_traces(survey, traces[::step])[..., times]
        (view,) = _views(survey, values, times, {along: numbers[along][::step]})
        cuts.append((replace(view, name=name), values))

    sample = times.start + int(np.abs(cuts[0][1]).mean(axis=0, dtype=float).argmax())
    if at[2] is not None:
        sample = _samples_between(survey, (at[2], at[2]), "--at").start
    window = slice(max(sample - _SLICE_REACH, 0), sample + _SLICE_REACH + 1)
    rows, columns = (slice(None, None, math.ceil(n / _SLICE_SIDE)) for n in grid.shape)
    slab = np.array([read_traces(survey, line)[:, window].copy() for line in grid[rows, columns]])
    mesh = np.meshgrid(inlines[rows], crosslines[columns], indexing="ij")
    views = _views(
        survey, slab, window, dict(zip(numbers, mesh, strict=True)), sample - window.start
    )
    return [*cuts, *((view, slab) for view in views[2:])]


def _live_centre(survey: Survey, grid: Array) -> tuple[int, ...]:
    """Return the place of a live trace near the middle, since surveys are seldom square."""
    from skseis._run.sample import excerpt_traces

    traces = excerpt_traces(survey)
    live = np.argwhere(np.isin(grid, traces[read_traces(survey, traces).any(axis=-1)]))
    if not len(live):
        return (0,) * grid.ndim
    return tuple(live[np.square(live - live.mean(axis=0)).sum(axis=1).argmin()])


def _line_numbers(survey: Survey, grid: Array) -> list[Array]:
    """Return the number of each inline and crossline; from 0, if the file has no headers."""
    if len(keys := survey.geometry.keys) < 2:
        return [np.arange(n, dtype=float) for n in grid.shape]
    numbers = []
    for axis, key in enumerate(keys):
        traces = grid.max(axis=1 - axis)  # any trace of each line
        known = np.flatnonzero(traces >= 0)
        values = survey.source.fields(traces[known], [key])[key]
        numbers.append(np.interp(np.arange(len(traces)), known, values))
    return numbers


def _place_of(wanted: float, name: str, numbers: Array) -> int:
    if wanted not in numbers:
        raise ValueError(
            f"--at names {name.lower()} {wanted:.10g}, which the cube lacks: it has "
            f"{len(numbers):,} from {numbers.min():.10g} to {numbers.max():.10g}."
        )
    return int(np.argmax(numbers == wanted))


def _samples_between(
    survey: Survey, times: tuple[float, ...] | None, flag: str = "--times"
) -> slice:
    if times is None:
        return slice(0, survey.n_samples)
    dt, start = survey.source.layout.dt, start_time(survey.source)
    if dt is None:
        raise ValueError(f"A time in {flag} needs the sample interval: add it, as in --dt 0.004.")
    first, last = (round((time - start) / dt) for time in times)
    if last < 0 or first >= survey.n_samples:
        end = start + dt * (survey.n_samples - 1)
        raise ValueError(f"{flag} lies outside the record, from {start:g} to {end:g} s.")
    return slice(max(first, 0), last + 1)


def _views(
    survey: Survey, X: Array, times: slice, numbers: dict[str, Array], sample: int | None = None
) -> "list[View]":
    from skseis.plot._slices import choose_views

    dt = survey.source.layout.dt
    start = start_time(survey.source) + times.start * dt if dt else times.start
    return choose_views(X, dt, start, numbers, sample)
