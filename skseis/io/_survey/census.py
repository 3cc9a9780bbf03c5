"""What one pass over all trace headers shows: codes, delays, weights and sample intervals."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from skseis._checks.callers import warn
from skseis._typing import Array
from skseis.io._formats.codes import NO_KIND, TraceKinds
from skseis.io._formats.headers import (
    DELAY,
    SAMPLE_INTERVAL,
    TIME_SCALAR,
    TRACE_CODE,
    WEIGHT,
    factors_of,
)
from skseis.io._formats.layout import mixed_intervals
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.order import CLEARLY_BETTER, correlation

_PAIRS_TO_CHECK = 64
_WIDEST_WEIGHTS = 64  # in powers of two: more than any recorder spans, and safe in float32


@dataclass(frozen=True)
class Census:
    """The facts that hold for a whole file.

    `delay_spread` is in samples, and zero if delays are equal or not heeded. `usual_weight` is
    None if the weighting factors are.
    """

    kinds: TraceKinds = field(default_factory=TraceKinds)
    delay_spread: int = 0
    usual_weight: int | None = None


def delays(headers: Array, source: TraceFile) -> Array:
    """Return the time of each trace's first sample, in seconds."""
    if source.description:
        return source.description.delays[source.rows(headers)]
    layout = source.layout
    scalars = TIME_SCALAR.get(headers, layout.endian) * layout.has_time_scalar
    return DELAY.get(headers, layout.endian) / 1e3 * factors_of(scalars)


def delays_in_samples(headers: Array, source: TraceFile) -> Array:
    """Round the delays to whole samples; zeros if the file gives no sample interval."""
    if source.layout.dt is None:
        return np.zeros(len(headers), np.int64)
    return np.floor(delays(headers, source) / source.layout.dt + 0.5).astype(np.int64)


def take_census(source: TraceFile) -> Census:
    """Read every trace header, and warn of what cannot be trusted."""
    layout = source.layout
    if not layout.header_size:
        return Census()
    codes, intervals = Counter[int](), set[int]()
    is_delayed = is_weighted = False
    for traces in layout.batches():
        headers = source.headers(traces)
        values, counts = np.unique(TRACE_CODE.get(headers, layout.endian), return_counts=True)
        codes.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        intervals.update(np.unique(SAMPLE_INTERVAL.get(headers, layout.endian)).tolist())
        is_delayed |= bool(DELAY.get(headers, layout.endian).any())
        is_weighted |= bool(WEIGHT.get(headers, layout.endian).any())
    kinds = TraceKinds.from_counts(codes)
    for doubt in (kinds.doubt, *(() if source.description else mixed_intervals(intervals))):
        if doubt and doubt not in layout.doubts:
            _warn(source, doubt)
    if not (is_delayed or is_weighted):
        return Census(kinds)
    shifts, weights = _variations(source, kinds)
    return Census(kinds, _delay_spread(source, shifts), _usual_weight(source, weights))


@dataclass
class _Variation:
    """The values of one header field, and some successive traces between which it steps."""

    values: set[int] = field(default_factory=set)
    steps: list[tuple[int, int, int]] = field(default_factory=list)  # two traces, and the step
    _last: tuple[int, int] | None = None

    def add(self, traces: Array, values: Array) -> None:
        if self._last:
            traces, values = np.append(self._last[0], traces), np.append(self._last[1], values)
        if len(traces):
            self._last = int(traces[-1]), int(values[-1])
        self.values.update(np.unique(values).tolist())
        steps = np.diff(values)
        for i in np.flatnonzero(steps)[: _PAIRS_TO_CHECK - len(self.steps)]:
            self.steps.append((int(traces[i]), int(traces[i + 1]), int(steps[i])))

    @property
    def spread(self) -> int:
        return max(self.values, default=0) - min(self.values, default=0)

    def pairs(self, source: TraceFile) -> tuple[Array, Array, Array]:
        """Return the samples of the traces before and after each step, and the steps."""
        before, after, steps = np.array(self.steps).T
        return source.read(before).astype(float), source.read(after).astype(float), steps


def _variations(source: TraceFile, kinds: TraceKinds) -> tuple[_Variation, _Variation]:
    layout, shifts, weights = source.layout, _Variation(), _Variation()
    for traces in layout.batches():
        headers = source.headers(traces)
        codes = TRACE_CODE.get(headers, layout.endian)
        is_live = (kinds.of(codes) != NO_KIND) & ~kinds.is_dead(codes)
        shifts.add(traces[is_live], delays_in_samples(headers, source)[is_live])
        weights.add(traces[is_live], WEIGHT.get(headers, layout.endian)[is_live])
    return shifts, weights


def _delay_spread(source: TraceFile, shifts: _Variation) -> int:
    if not shifts.spread:
        return 0
    before, after, steps = shifts.pairs(source)
    times = np.arange(after.shape[1]) - steps[:, None]
    inside = times.clip(0, after.shape[1] - 1)
    aligned = np.take_along_axis(after, inside, axis=1) * (times == inside)
    if correlation(before, after) > max(correlation(before, aligned), 0) + CLEARLY_BETTER:
        _warn(source, "its delays vary, but its traces line up better without them: ignored")
        return 0
    return shifts.spread


def _usual_weight(source: TraceFile, weights: _Variation) -> int | None:
    if not weights.spread:
        return None
    before, after, steps = weights.pairs(source)
    with np.errstate(all="ignore"):
        jumps = np.log2(after.std(axis=1) / before.std(axis=1))
    jumps, steps = jumps[np.isfinite(jumps)], steps[np.isfinite(jumps)]
    if weights.spread > _WIDEST_WEIGHTS or np.abs(jumps - steps).sum() > np.abs(jumps).sum():
        _warn(source, "its weighting factors vary, but its traces are more even as stored: ignored")
        return None
    return int(np.median(list(weights.values)))


def _warn(source: TraceFile, doubt: str) -> None:
    warn(f"{source.name}: {doubt}.")
