"""Telling the ambient noise of a continuous record from its events, by power in time.

An event rises and fades. Noise drifts slowly, or changes and then holds, or changes in level alone
and keeps its spectrum. All levels here are in decibels, for pieces of some hundred samples.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skseis._signal.frames import hann_taper, power
from skseis._signal.robust import divide
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

SHORTEST_QUIET = 4  # pieces: enough to measure the noise in
_DRIFT_PER_SECOND, _DRIFT_PER_PIECE = 1 / 60, 0.01  # dB: a coda fades faster than the lesser
_LASTING_SECONDS, _LASTING_PIECES = 20.0, 16  # a new level must hold for the longer of these
_SAME_SPECTRUM = 8  # pieces, for a change of level alone
_SMOOTHING = 5  # pieces, in a running median, which keeps a step sharp
_SMOOTH_SCATTER = 0.6  # of the scatter of single pieces
_CHANCE = 2.5  # standard deviations: a quiet piece that is taken for loud costs little
_SLACK = 0.5  # dB
_PLAIN = 3.0  # dB beyond chance: an event
_LONGEST_CODA = 128  # pieces
_LOUDEST = 30.0  # dB
_MEDIAN_BEND = 0.6745 * 6**0.5  # of the second differences of unit normal values


@dataclass(frozen=True)
class Loudness:
    """By how many decibels each piece exceeds the noise, beyond chance: 0 if it is quiet.

    It is NaN where nothing was recorded. `shows_noise` says whether the quiet pieces are known to
    lack the signal: an event starts after them, or they last long after one. A record with no event
    may be signal throughout, and one that `is_fading` from its start to its end is a coda.
    """

    excess: Array
    has_event: bool
    shows_noise: bool
    is_fading: bool = False


def band_edges(piece: int) -> Array:
    """Return the first frequency of each band in frames of two pieces: octaves, the top halved."""
    octaves = piece // 2 ** np.arange(1, max(int(np.log2(piece)) - 1, 2))
    return np.unique([1, *octaves, 3 * piece // 4])


def band_levels(X: Array, piece: int, group: int) -> Array:
    """Return the mean level of each `group` of traces, of shape (n_groups, n_bands, n_pieces).

    `X` has half a piece more at either end. Where nothing was recorded the level is NaN.
    """
    scale = unit_scale(X)
    frames, muted = (
        sliding_window_view(a, 2 * piece, axis=-1)[:, ::piece]
        for a in ((X / scale).astype(np.float32), muted_samples(X))
    )
    frames = (frames - frames.mean(axis=-1, keepdims=True)) * hann_taper((2 * piece,))
    powers = np.add.reduceat(power(fft.rfft(frames, overwrite_x=True)), band_edges(piece), axis=-1)
    is_whole = ~muted.any(axis=-1, keepdims=True) & powers.all(axis=-1, keepdims=True)
    logs = np.log10(powers, out=np.zeros_like(powers), where=is_whole)
    sums, counts = (
        np.add.reduceat(a, np.arange(0, len(X), group), dtype=float) for a in (logs, is_whole)
    )
    levels = 10 * divide(sums, counts) + 20 * np.log10(scale)
    return np.where(counts > 0, levels, np.nan).swapaxes(1, 2)


def loudness(levels: Array, seconds: float) -> Loudness:
    """Judge the `levels`, of shape (n_bands, n_pieces), of pieces that last so many `seconds`."""
    is_live = ~np.isnan(levels[0])
    result = np.full(len(is_live), np.nan)
    if is_live.sum() < _SMOOTHING:
        return Loudness(result, False, False)
    levels = levels[:, is_live].astype(float)
    smooth = ndimage.median_filter(levels, (1, _SMOOTHING), mode="mirror")
    # Second differences, so that the slope of a coda does not pass for scatter.
    scatter = np.median(np.abs(np.diff(levels, 2)), axis=1, keepdims=True) / _MEDIAN_BEND
    chance = _CHANCE * _SMOOTH_SCATTER * scatter
    drift = min(_DRIFT_PER_SECOND * seconds, _DRIFT_PER_PIECE)
    lasting = max(round(_LASTING_SECONDS / seconds), _LASTING_PIECES)
    drifting = _drifting_floor(smooth, drift)
    stepping = [
        _with_plateaus(band, floor, 2 * (_SLACK + own), drift, lasting)
        for band, floor, own in zip(smooth, drifting, chance[:, 0], strict=True)
    ]
    floors = np.maximum(stepping, drifting + _shared_rise(smooth - drifting, _SLACK + chance))
    # The floor follows the lowest values, so the usual level lies above it by chance.
    ambient = floors + np.median(smooth - floors, axis=1, keepdims=True).clip(0, chance)
    excess = np.maximum(smooth - chance, levels - 2 * chance) - ambient - _SLACK
    beside_step = ndimage.maximum_filter1d(floors, 2 * _SMOOTHING + 1) - floors
    is_event = excess > _PLAIN + 2 * scatter + beside_step
    # A raised level that directly follows an event counts as its coda, at a lower threshold.
    is_coda = _latest(is_event) > _latest(smooth < ambient + _SLACK)
    is_plain = is_event.any(axis=0)
    excess = excess.max(axis=0).clip(_SLACK * is_coda.any(axis=0), _LOUDEST)
    result[is_live] = excess
    is_fading = _is_fading(levels)
    # A slow coda has lulls that pass for quiet. A longer record fades as its noise drifts.
    is_one_coda = is_fading and len(excess) <= _LONGEST_CODA
    if not is_one_coda and (is_plain & (np.cumsum(excess == 0) >= SHORTEST_QUIET)).any():
        return Loudness(result, True, True)
    shows_noise = not is_fading and _ends_quiet(excess, is_plain, lasting)
    return Loudness(result, bool(is_plain.any()), shows_noise, is_fading)


def _latest(marks: Array) -> Array:
    """Return for each piece the number of the last marked one so far, from 1; or else 0."""
    return np.maximum.accumulate(marks * np.arange(1, marks.shape[-1] + 1), axis=-1)


def _is_fading(levels: Array) -> bool:
    """Tell whether the band that falls most is still falling in the last half of the record."""
    quarters = np.array([np.median(part, axis=1) for part in np.array_split(levels, 4, axis=1)])
    band = np.argmax(quarters[0] - quarters[-1])
    (first, _, third, last), start = quarters[:, band], np.median(levels[band, :_SMOOTHING])
    # A straight line falls by a third of it between the last two.
    return bool(np.minimum(start, first) - last > _PLAIN and third - last > (first - last) / 8)


def _ends_quiet(excess: Array, is_plain: Array, lasting: int) -> bool:
    n_quiet = int(np.count_nonzero(excess == 0))
    # A coda that is still fading spends as long just above its last level as at it.
    n_nearly = int(np.count_nonzero((excess > 0) & (excess < _PLAIN)))
    return bool(is_plain.any() and n_quiet >= max(min(lasting, len(excess) / 3), 2 * n_nearly))


def _with_plateaus(
    levels: Array, floor: Array, tolerance: float, drift: float, lasting: int
) -> Array:
    """Raise a `floor` wherever the `levels` hold steady above it."""
    floor, edge = floor.copy(), _SMOOTHING // 2
    waiting = [slice(0, len(levels))]
    while waiting:
        whole = waiting.pop()
        labels, _ = ndimage.label(levels[whole] > floor[whole] + tolerance)
        for (run,) in ndimage.find_objects(labels):
            if run.stop - run.start < lasting:
                continue
            first, stop = whole.start + run.start, whole.start + run.stop
            inner = slice(first + edge, stop - edge)  # the ends lie on the steps
            own = _drifting_floor(levels[inner], drift)
            if _is_plateau(levels[inner] - own, tolerance, lasting - 2 * edge):
                floor[first:stop] = np.pad(own, edge, "edge")
                waiting.append(inner)
    return floor


def _drifting_floor(levels: Array, drift: float) -> Array:
    """Return ``min(levels[j] + drift * abs(i - j))`` over j, for each i."""
    ramp = drift * np.arange(levels.shape[-1])
    forward = np.minimum.accumulate(levels - ramp, axis=-1) + ramp
    backward = np.minimum.accumulate((levels + ramp)[..., ::-1], axis=-1)[..., ::-1] - ramp
    return np.minimum(forward, backward)


def _is_plateau(heights: Array, tolerance: float, lasting: int) -> bool:
    """Tell whether the lowest `heights` are many and bunched. A coda passes evenly through them."""
    lowest = heights[heights < 2 * tolerance]
    if len(lowest) < max(lasting, len(heights) / 4):
        return False
    return bool(np.ptp(np.quantile(lowest, [0.25, 0.75])) < tolerance / 2.5)


def _shared_rise(rises: Array, tolerances: Array) -> Array:
    """Return the rise that all bands share, where it lasts and they have no other."""
    shared = np.average(rises, axis=0, weights=tolerances[:, 0] ** -2)
    shared = np.minimum(shared, (rises + tolerances - _SLACK).min(axis=0))
    is_shared = (rises - shared < 1.5 * tolerances).all(axis=0)
    return shared.clip(0) * ndimage.binary_opening(is_shared, np.ones(_SAME_SPECTRUM, bool))
