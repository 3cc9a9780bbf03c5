"""The spectrum of the noise across traces.

Stacking, mixing, migration, geophone groups and a fibre's gauge length all smear noise over a few
traces. Signal fills the lowest wavenumbers, so the spectrum is read from the others and carried
on to zero as a Gaussian. Three things tell smeared noise from signal at those wavenumbers:

- It is as strong for either sign of dip, and in every window.
- Its spectrum in dB bends down from a broad shoulder, while that of signal sags from a peak.
- Or else it has one shape at all frequencies, while signal narrows toward the low ones.
"""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skseis._accel.threads import thread_map
from skseis._signal.frames import hann_taper, power
from skseis._signal.tiling import window_starts
from skseis._typing import Array

_TRACES = 32
_N_WAVENUMBERS = _TRACES // 2 + 1
_FEWEST_TRACES = 8
_FEWEST_WINDOWS = 6
_MOST_WINDOWS = 256
_MOST_MUTED, _MOST_DEAD = 0.1, 0.25  # of a window: a corner of its taper; one trace in four
_LOUD_FREQUENCY = 0.7  # a quantile: the noise's own band gives its level, and the rest counts less
_BAND = 5  # frequencies to a band, of 33
# In steps of 1/32 cycle per trace. Gentle reflections reach no further than the first.
_SHOULDER = np.arange(3, 7)
_OUTER = slice(9, 16)
_DB = np.log(10) / 10
_STEEPEST_RISE = 6 * _DB  # from the shoulder to zero: a smear of two traces
_DEEPEST = 40 * _DB  # the side lobes of a Hann taper hide what is weaker
_LEAST_BULGE = 1 * _DB
_LEAST_TILT = 1.5 * _DB  # dense reflections tilt the spectrum of independent noise by this much
_IN_BAND = 6 * _DB  # below the strongest frequencies
_ERROR_OF_ONE_WINDOW = 0.55  # the standard error of a log power, averaged over a band


def measure_smear(
    X: Array, muted: Array, n_samples: int, n_threads: int | None
) -> tuple[Array, ...]:
    """Return the relative power over (wavenumber, frequency) for each lateral axis.

    Windows are `n_samples` long. The result is empty if the noise is independent between traces.
    """
    smear = thread_map(lambda axis: _along(X, muted, axis, n_samples), range(X.ndim - 1), n_threads)
    return tuple(smear) if any(np.ptp(spectrum) for spectrum in smear) else ()


def unit_mean(spectrum: Array) -> Array:
    """Scale a spectrum over wavenumbers from zero to Nyquist to a mean of 1 at each frequency."""
    return spectrum / np.trapezoid(spectrum, dx=1 / (len(spectrum) - 1), axis=0)


def _along(X: Array, muted: Array, axis: int, n_samples: int) -> Array:
    n_frequencies = n_samples // 2 + 1
    powers, times = _window_powers(X, muted, axis, n_samples)
    if len(powers) < _FEWEST_WINDOWS:
        return np.ones((2, n_frequencies))
    n_traces = min(_TRACES, X.shape[axis])
    band = max(1, round(_BAND * n_frequencies / 33))
    steady = _steady_logs(powers, times, band) - _bias(n_traces, n_samples, band)
    steady = np.minimum.accumulate(np.maximum(steady, steady.max() - 2 * _DEEPEST), axis=0)
    error = _ERROR_OF_ONE_WINDOW / np.sqrt(len(powers) * n_traces / _TRACES)

    shared = _shared_shape(steady, error)
    logs = np.maximum(_bent_shoulders(steady, error), steady[_OUTER].mean(axis=0) + shared[:, None])
    logs = np.maximum(logs - logs[0], -_DEEPEST)
    return unit_mean(ndimage.uniform_filter1d(np.exp(logs), band, mode="nearest").clip(1e-9))


def _window_powers(X: Array, muted: Array, axis: int, n_samples: int) -> tuple[Array, Array]:
    """Return the f-k power of unmuted windows along one lateral axis, and the time of each."""
    n_traces = min(_TRACES, X.shape[axis])
    if n_traces < _FEWEST_TRACES:
        return np.empty(0), np.empty(0)
    lines, gaps = (np.moveaxis(a, axis, -2)[None] for a in (X, muted))
    starts = [np.arange(length) for length in lines.shape[:-2]] + [
        window_starts(length, size, max(1, size // 2))
        for length, size in zip(lines.shape[-2:], (n_traces, n_samples), strict=True)
    ]
    counts = tuple(map(len, starts))
    order = np.random.default_rng(0).permutation(math.prod(counts))[: 4 * _MOST_WINDOWS]
    corners = [s[place] for s, place in zip(starts, np.unravel_index(order, counts), strict=True)]

    def cut(array: Array, corners: list[Array]) -> Array:
        return sliding_window_view(array, (n_traces, n_samples), axis=(-2, -1))[tuple(corners)]

    # Dead traces were filled in, but the edge of a mute spreads over all wavenumbers.
    clear = np.arange(len(order))
    if muted.any():
        is_gap = cut(gaps, corners)
        is_dead = is_gap.all(axis=2)
        dead_share = is_dead.mean(axis=1)
        muted_share = is_gap.mean(axis=(1, 2)) - dead_share
        clear = clear[(muted_share < _MOST_MUTED) & (dead_share < _MOST_DEAD)]
    corners = [corner[clear[:_MOST_WINDOWS]] for corner in corners]
    windows = cut(lines, corners)
    if (other := int(np.argmax(lines.shape[:-2]))) and lines.shape[other] >= 2:
        # The difference between two lines of a cube has less signal, and the same smear.
        corners[other] = np.abs(corners[other] - 1)
        windows = windows - cut(lines, corners)
    return _fk_power(windows), corners[-1]


def _fk_power(windows: Array) -> Array:
    return power(fft.rfft2(windows * hann_taper(windows.shape[1:]), (_TRACES, windows.shape[2])))


def _steady_logs(powers: Array, times: Array, band: int) -> Array:
    """Return the log of the power that all windows have, for either sign of dip."""
    smooth = ndimage.convolve1d(powers, np.full(band, 1 / band), mode="mirror")
    numbers = np.arange(_N_WAVENUMBERS)
    logs = np.log(np.minimum(smooth[:, numbers], smooth[:, -numbers]) + np.float32(1e-30))
    # A gain makes the level of the noise change with time.
    typical = logs.mean(axis=0)
    weights = np.exp(typical - np.quantile(typical[_SHOULDER], _LOUD_FREQUENCY)).clip(max=1)
    weights[: _SHOULDER[0]] = 0
    levels = np.tensordot(logs - typical, weights / weights.sum())
    for time in np.unique(times):
        logs[times == time] -= np.median(levels[times == time])
    logs.sort(axis=0)
    return logs[: 2 * len(logs) // 5].mean(axis=0, dtype=float)  # the quieter two fifths


@cache
def _bias(n_traces: int, n_samples: int, band: int) -> Array:
    """Return what `_steady_logs` makes of white noise, at each wavenumber."""
    noise = np.random.default_rng(0).standard_normal((_MOST_WINDOWS, n_traces, n_samples), "f4")
    logs = _steady_logs(_fk_power(noise), np.zeros(len(noise)), band)
    return logs.mean(axis=1, keepdims=True)


def _to_zero(logs: Array, shoulders: Array) -> Array:
    """Carry each column of `logs` on to zero as a Gaussian, from the shoulder that gives least.

    `shoulders` marks the entries of `_SHOULDER` that each column may use.
    """
    k = _SHOULDER[:, None]
    near = np.stack([logs[_SHOULDER + step] for step in range(3)])
    squares = np.stack([(k + step) ** 2 for step in range(3)])
    centred = squares - squares.mean(axis=0)
    slopes = (near * centred).sum(axis=0) / np.square(centred).sum(axis=0)
    slopes = slopes.clip(-_STEEPEST_RISE / k**2, 0)
    tops = logs[_SHOULDER] - slopes * k**2
    best = np.where(shoulders, tops, np.inf).argmin(axis=0)
    columns, wavenumbers = np.arange(logs.shape[1]), np.arange(_N_WAVENUMBERS)[:, None]
    gaussians = tops[best, columns] + slopes[best, columns] * wavenumbers**2
    return np.where(wavenumbers < _SHOULDER[best], np.minimum(logs, gaussians), logs)


def _bent_shoulders(steady: Array, error: float) -> Array:
    """Return the spectrum of the noise at the frequencies where it bends down; else -infinity."""
    bulges = np.full(steady.shape, -np.inf)
    for reach in (2, 3, 4):
        middles = np.arange(reach + 2, _N_WAVENUMBERS - reach)
        chords = (steady[middles - reach] + steady[middles + reach]) / 2
        bulges[middles] = np.maximum(bulges[middles], steady[middles] - chords)
    is_bent = bulges > _LEAST_BULGE + 4 * error
    shoulders = _SHOULDER[:, None] <= np.maximum(is_bent.argmax(axis=0) - 1, _SHOULDER[0])
    return np.where(is_bent.any(axis=0), _to_zero(steady, shoulders), -np.inf)


def _shared_shape(steady: Array, error: float) -> Array:
    """Return the log spectrum, over that of the outer wavenumbers, which all frequencies share."""
    outer = steady[_OUTER].mean(axis=0)
    in_band = np.flatnonzero(outer > np.quantile(outer, 0.9) - _IN_BAND)
    shapes = (steady - outer)[:, in_band]
    heights = shapes[_SHOULDER].mean(axis=0)
    shape = shapes[:, heights <= np.median(heights)].mean(axis=1, keepdims=True)
    shape = _to_zero(shape, np.ones((len(_SHOULDER), 1), bool))[:, 0]
    doubt = _LEAST_TILT + error
    return shape * np.interp(shape[0] - shape[-3:].mean(), [doubt, doubt + _DB + error], [0, 1])
