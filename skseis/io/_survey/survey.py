"""A file as arrays that are ready to filter: arranged, and on a common time and scale."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from skseis._checks.callers import warn
from skseis._traces.piece import Piece
from skseis._typing import Array, Shape
from skseis.io._formats.headers import TRACE_CODE, WEIGHT
from skseis.io._formats.traces import MISSING, TraceFile, require_finite
from skseis.io._survey.census import Census, delays_in_samples
from skseis.io._survey.gathers import warn_if_constant
from skseis.io._survey.geometry import STANDARD_CUBE, Arrangement, arrange
from skseis.io._survey.guess import first_headers, guess_cube, guess_of
from skseis.io._survey.panels import Geometry, Panel
from skseis.io._survey.positions import offsets_of


@dataclass(frozen=True)
class Survey:
    """An open file and its geometry. `n_samples` includes the room that varying delays take."""

    source: TraceFile
    geometry: Geometry
    census: Census
    n_samples: int
    is_guessed: bool = False

    def __str__(self) -> str:
        layout, census = self.source.layout, self.census
        remarks = [
            str(census.kinds),
            "delays allowed for" * (self.n_samples > layout.n_samples),
            "weighting factors allowed for" * (census.usual_weight is not None),
            f"{self.source.found_nulls} taken as null" * bool(self.source.found_nulls),
        ]
        interval = "" if layout.dt is None else f" at {1e3 * layout.dt:g} ms"
        size = f"{self.geometry.description}, {layout.n_samples:,} samples each{interval}"
        return "; ".join(filter(None, [size, *remarks]))

    def read(self, panel: Panel, slices: tuple[slice, ...] | None = None) -> Piece:
        """Read a box of a panel. Missing traces, those coded dead, and null values are zero."""
        source, layout, traces = self.source, self.source.layout, panel.traces(slices)
        values = source.read(traces).astype(layout.samples.for_output.dtype, copy=False)
        values[source.is_null(values)] = 0
        place = f"the gather with {panel.name}" if panel.is_gather else panel.name or source.name
        if not layout.header_size:
            require_finite(source, traces, values)
            return Piece(traces, values, place)
        headers = source.headers(traces.ravel().clip(0))
        is_live = self._is_live(traces, headers)
        values[~is_live] = 0
        require_finite(source, traces, values)
        if self.census.usual_weight is not None:
            values = np.ldexp(values, -self._exponents(headers, is_live))
        if self.n_samples > layout.n_samples:
            values, stored = np.zeros((*traces.shape, self.n_samples), values.dtype), values
            times = self._times(headers, self._first_time(headers, is_live), traces.shape)
            np.put_along_axis(values, times, stored, axis=-1)
        offsets = offsets_of(source, headers) if traces.ndim == 1 else np.zeros(1)
        return Piece(traces, values, place, offsets if np.ptp(offsets) else None)

    def as_stored(
        self, traces: Array, result: Array, filled_headers: Array | None = None
    ) -> tuple[Array, Array]:
        """Undo on a `result` what `read` did; return the traces to write, and their samples.

        Dead traces are left out, unless the result fills them. They then have `filled_headers`.
        """
        source, layout = self.source, self.source.layout
        is_filled = result.any(axis=-1) & (filled_headers is not None)
        if self.census != Census():
            stored = source.headers(traces.ravel().clip(0))
            headers = stored if filled_headers is None else filled_headers
            is_live = self._is_live(traces, stored)
            if self.n_samples > layout.n_samples:
                times = self._times(headers, self._first_time(stored, is_live), traces.shape)
                result = np.take_along_axis(result, times, axis=-1)
            if self.census.usual_weight is not None:
                result = np.ldexp(result, self._exponents(headers, is_live | is_filled))
            traces = np.where(is_live | is_filled, traces, MISSING)
        if source.null is not None or source.found_nulls:
            stored = source.read(traces)
            is_null = source.is_null(stored)
            is_null[is_filled & (is_null | (stored == 0)).all(axis=-1)] = False
            result = np.where(is_null, stored, result)
        return traces, result

    def _is_live(self, traces: Array, headers: Array) -> Array:
        is_dead = self.census.kinds.is_dead(TRACE_CODE.get(headers, self.source.layout.endian))
        return (traces != MISSING) & ~is_dead.reshape(traces.shape)

    def _exponents(self, headers: Array, is_live: Array) -> Array:
        weights = WEIGHT.get(headers, self.source.layout.endian).reshape(is_live.shape)
        return np.where(is_live, weights - self.census.usual_weight, 0)[..., None].astype(np.intc)

    def _first_time(self, headers: Array, is_live: Array) -> int:
        shifts = delays_in_samples(headers, self.source)[is_live.ravel()]
        return int(shifts.min()) if len(shifts) else 0

    def _times(self, headers: Array, first: int, shape: Shape) -> Array:
        """Return where each sample lies on the common time axis.

        The axis wraps, so neighbours stay aligned however far the delay drifts along a line.
        """
        shifts = delays_in_samples(headers, self.source).reshape(shape) - first
        return (shifts[..., None] + np.arange(self.source.layout.n_samples)) % self.n_samples


@contextmanager
def survey_of(source: TraceFile, census: Census, how: Arrangement | None) -> Iterator[Survey]:
    """Arrange a file as told, or with None as its headers suggest."""
    with ExitStack() as stack:
        if how is None:
            geometry = _arrange_by_guess(source, census, stack)
        else:
            geometry = stack.enter_context(arrange(source, _settle(source, how), census.kinds))
            if how.gather_keys:
                warn_if_constant(source, geometry)
        n_samples = source.layout.n_samples
        n_samples += min(_widest_delays(source, geometry, census), n_samples)
        yield Survey(source, geometry, census, n_samples, how is None and bool(geometry.keys))


def _settle(source: TraceFile, how: Arrangement) -> Arrangement:
    """Look for a cube's numbers elsewhere if their standard place is blank."""
    if how.cube_keys == STANDARD_CUBE and (fields := first_headers(source)):
        is_blank = not any(np.ptp(fields[key]) for key in STANDARD_CUBE)
        if is_blank and (guess := guess_cube(fields)):
            return replace(how, cube_keys=guess.how.cube_keys)
    return how


def _arrange_by_guess(source: TraceFile, census: Census, stack: ExitStack) -> Geometry:
    if guess := guess_of(source):
        try:
            return stack.enter_context(arrange(source, guess.how, census.kinds))
        except ValueError as error:  # the guess saw only the start of the file
            warn(f"{error} It is taken as one line.")
    return stack.enter_context(arrange(source, Arrangement(), census.kinds))


def _widest_delays(source: TraceFile, geometry: Geometry, census: Census) -> int:
    """Return by how many samples the delays in one panel differ at most."""
    if not census.delay_spread or not geometry.panel_at(0).is_gather:
        return census.delay_spread
    spreads = (np.ptp(delays_in_samples(source.headers(p.traces()), source)) for p in geometry)
    return min(int(max(spreads)), census.delay_spread)
