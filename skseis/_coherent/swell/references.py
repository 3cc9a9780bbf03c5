"""Finding noise that holds no signal, and making it as long as a trace."""

import math
from enum import IntEnum, auto

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from skseis._coherent.swell.extension import prediction_step
from skseis._coherent.swell.highpass import butterworth, zero_phase
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

MOST_REFERENCES = 30  # as in section 6.3.2
_JOINT = 5  # samples smoothed either side of a repeat (section 6.3.1)
_SHORTEST_WINDOW = 0.2  # seconds; about one period of swell
_MARGIN = 0.08  # seconds left between a window and the arrival, for its early tail
_ARRIVAL_JUMP = 8.0  # an arrival has this many times the power of the background
_NEGLIGIBLE = 0.01  # as a share of the mean power after the first arrival


class _Content(IntEnum):
    """What a window holds above the band of the swell."""

    NOTHING = auto()
    RANDOM = auto()
    COHERENT = auto()


def repeat_to_length(references: Array, n_samples: int) -> Array:
    """Repeat short references with smooth joints, each at a different time (section 6.3.1)."""
    count, length = references.shape
    if length >= n_samples:
        return references[:, :n_samples]
    loops = references.copy()
    joint = min(_JOINT, length // 4)
    if joint:
        around = np.arange(-2 * joint, 2 * joint)
        inside = around[joint:-joint]
        knots = np.setdiff1d(around, inside)
        loops[:, inside] = CubicSpline(knots, references[:, knots], axis=1)(inside)
    shifts = np.arange(count)[:, None] * length // count
    return np.take_along_axis(loops, (np.arange(n_samples) + shifts) % length, axis=1)


def spread_out(indices: Array, count: int) -> Array:
    """Return at most `count` of the `indices`, evenly spaced."""
    return indices[np.linspace(0, len(indices) - 1, min(count, len(indices))).round().astype(int)]


def noise_before_arrivals(
    traces: Array, candidates: Array, dt: float, max_frequency: float
) -> Array:
    """Cut windows of one length from before the first arrivals of the `candidates`.

    `candidates` holds row numbers. The result has no rows if none of them has such a window.
    """
    candidates = spread_out(candidates, 8 * MOST_REFERENCES)
    shortest = max(round(_SHORTEST_WINDOW / dt), 8)
    if traces.shape[1] < 2 * shortest or not len(candidates):
        return traces[:0]
    trios = (candidates[:, None] + [0, -1, 1]) % len(traces)
    rows = np.unique(trios)
    high = _high_band(traces[rows], dt, max_frequency)
    windows = [
        _before_first_jump(high[trio], muted, shortest, dt)
        for trio, muted in zip(
            rows.searchsorted(trios), muted_samples(traces[candidates]), strict=True
        )
    ]
    starts, lengths, contents = np.array(windows).T
    # Among many windows of reflections under random noise, a few look random by chance.
    if np.sum(contents == _Content.RANDOM) <= np.sum(contents == _Content.COHERENT):
        lengths[contents == _Content.RANDOM] = 0
    lengths[contents == _Content.COHERENT] = 0
    if not lengths.any():
        return traces[:0]
    # The length that yields the most noise: long windows are few, and short ones repeat often.
    longest_first = np.sort(lengths)[::-1][:MOST_REFERENCES]
    length = longest_first[np.argmax(longest_first * np.arange(1, len(longest_first) + 1))]
    chosen = spread_out(np.flatnonzero(lengths >= length), MOST_REFERENCES)
    return traces[candidates[chosen, None], starts[chosen, None] + np.arange(length)]


def _high_band(traces: Array, dt: float, max_frequency: float) -> Array:
    """Keep the band above the swell, in which an arrival shows however strong the swell is."""
    step = prediction_step(dt, max_frequency)
    sections = butterworth(6, max_frequency, dt)
    scaled, recorded = traces / unit_scale(traces), ~muted_samples(traces)
    return zero_phase(sections, scaled, recorded, traces.shape[1] // 2, step)


def _before_first_jump(
    trio: Array, muted: Array, shortest: int, dt: float
) -> tuple[int, int, _Content]:
    """Return the start, length and content of the stretch before a trace first grows loud.

    `trio` holds the high band of a trace, and then of its two neighbours.
    """
    start = int(muted.argmin())
    (trace, *neighbours), muted = trio[:, start:], muted[start:]
    margin = max(round(_MARGIN / dt), 1)
    power = ndimage.uniform_filter1d(trace**2, margin)
    background = np.median(power[:shortest])
    arrived = power > max(_ARRIVAL_JUMP * background, _NEGLIGIBLE * power.mean())
    length = int((arrived | muted).argmax()) - margin
    if length < shortest:
        return 0, 0, _Content.NOTHING
    before, after = power[:length].mean(), power[length:].mean()
    if before < _NEGLIGIBLE * after:
        return start, length, _Content.NOTHING
    # What comes before a jump may be random noise, or weaker reflections.
    by_chance = 0.15 + 3 * math.sqrt(0.004 / (length * dt))
    is_random = all(
        _likeness(trace[:length], other[:length], margin // 4) < by_chance for other in neighbours
    )
    is_first = 1.5 * before < after and length < 0.8 * len(trace)
    return start, length * is_first, _Content.RANDOM if is_random else _Content.COHERENT


def _likeness(first: Array, second: Array, most_lag: int) -> float:
    """Return the largest normalised correlation within `most_lag` samples."""
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return np.correlate(np.pad(first, most_lag), second).max() / norms if norms else 0.0
