"""When and where the source fired, as far as the first arrivals tell."""

import numpy as np
from scipy import ndimage

from skseis._signal.robust import row_quantile
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array

_PIECES = 256  # of a trace, in which its first strong arrival is sought
_ABOVE_NOISE = 20.0  # the power of that arrival
_FAINT, _STRONG = 2e-3, 0.1  # of the peak power: a first break, and what no precursor reaches
_NEAREST = 6  # traces
_MOVEOUT = 0.015  # of the record: the least delay from a shot's near traces to its far ones
# In a shot, the nearest traces have _LOUD times the energy of the far ones, or else arrival time
# and distance have a correlation of _ORDERLY.
_LOUD, _ORDERLY = 5.0, 0.85
_FIRST_ARRIVALS = 2000.0  # m/s, assumed where there are no offsets
_SAME_TIME = 0.02  # of the record: times of the shot that are so close need not both be tried
_MISPLACED = 4  # traces between the source of the offsets and that of the arrivals


def onsets(traces: Array, dt: float, share: float = _FAINT) -> Array:
    """Return the rough time of each trace's first strong arrival, in seconds.

    Near the source there is no silence before it, so it is picked by the trace's own peak.
    """
    length = max(traces.shape[1] // _PIECES, 2)
    rows = traces / unit_scale(traces)
    powers = piece_power(np.diff(rows, prepend=rows[:, :1]), length)  # ambient noise is low
    floors = row_quantile(ndimage.uniform_filter1d(powers, 8), 0.1)
    peaks = powers.max(axis=1)
    limits = np.clip(_ABOVE_NOISE * floors, share * peaks, peaks / 2)
    return ((powers >= limits[:, None]).argmax(axis=1) + 0.5) * length * dt


def likely_delays(gather: Array, offsets: Array, dt: float, delay: float) -> list[float]:
    """Return the `delay` that was given, and that which the nearest traces show if it differs.

    Recorders disagree on the sign of a delay, and an array has none.
    """
    live = np.flatnonzero(gather.any(axis=1))
    near = live[np.argsort(np.abs(offsets[live]))[:_NEAREST]]
    times, distances = onsets(gather[near], dt, _STRONG), np.abs(offsets[near])
    gaps = distances - distances[:, None]
    slope = np.median((times - times[:, None])[gaps > 0] / gaps[gaps > 0]) if gaps.any() else 0.0
    shown = -max(float(np.median((times - max(slope, 0) * distances)[:3])), 0.0)
    close = _SAME_TIME * dt * gather.shape[1]
    shown = next((t for t in (delay, -abs(delay), 0.0) if abs(shown - t) < close), shown)
    return list(dict.fromkeys([delay, shown]))


def from_time_zero(gather: Array, delay: float, dt: float) -> Array:
    """Cut or pad a record whose first sample is `delay` after the shot, to start with the shot."""
    shift = min(round(delay / dt), 4 * gather.shape[1])
    return np.pad(gather, [(0, 0), (shift, 0)]) if shift > 0 else gather[:, -shift:]


def find_source(gather: Array, dt: float) -> tuple[float, float] | None:
    """Return the trace from which the arrivals spread, and their dip; None if it is no shot."""
    places = np.flatnonzero(gather.any(axis=1))
    strong = ndimage.median_filter(onsets(gather[places], dt, _STRONG), 5, mode="mirror")
    start = int(max(strong.min() / dt - _SAME_TIME * gather.shape[1], 0))
    times = ndimage.median_filter(onsets(gather[places, start:], dt), 5, mode="nearest")
    times -= times.min()
    source = np.median(places[times == 0])
    steps = np.abs(places - source)
    is_far = steps >= np.median(steps)
    is_early = times <= _MOVEOUT * dt * gather.shape[1]
    if not is_early[steps.argmin()] or is_early[is_far].mean() > 0.5:
        return None
    energies = piece_power(gather[places] / unit_scale(gather), gather.shape[1])[:, 0]
    nearest = np.argsort(steps)[:_NEAREST]
    if (is_far & is_early & (_LOUD * energies > np.median(energies[nearest]))).any():
        return None  # a second shot lies beside it
    if np.median(energies[nearest]) > _LOUD * np.median(energies[is_far]):
        source = np.average(places[nearest], weights=energies[nearest])
    elif np.corrcoef(steps, times)[0, 1] < _ORDERLY:
        return None
    return float(source), float(np.median(times[is_far] / steps[is_far]))


def guess_offsets(gather: Array, dt: float) -> Array | None:
    """Return even offsets that give the first arrivals a usual speed; None if it is no shot."""
    if (found := find_source(gather, dt)) is None:
        return None
    source, dip = found
    return _FIRST_ARRIVALS * dip * (np.arange(len(gather)) - source)


def moved_offsets(gather: Array, offsets: Array, dt: float) -> Array | None:
    """Return the offsets of a line from where its arrivals spread, if their zero is far off."""
    steps = np.diff(offsets)
    if (steps.min() < 0 < steps.max()) or (found := find_source(gather, dt)) is None:
        return None
    if abs(found[0] - np.abs(offsets).argmin()) < _MISPLACED:
        return None
    return offsets - np.interp(found[0], np.arange(len(offsets)), offsets)
