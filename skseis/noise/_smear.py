"""The smear: the correlation of the noise across traces, as a spectrum over wavenumber.

Stacking, mixing, migration, geophone groups and a fibre's gauge length all smear noise over a few
traces, each by its own spread and in its own band. Their sum is given no fixed shape. At each
frequency it is taken to be as strong for either sign of dip and in every window, and to fall with
wavenumber. Signal is told from it by being far stronger in some windows than in others. At the
lowest wavenumbers, which signal always fills, the spectrum is carried on as a Gaussian.
"""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skseis._accel.threads import thread_map
from skseis._signal.frames import hann_taper, power
from skseis._signal.taps import correlate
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
_SHOULDER = np.arange(2, 6)
_OUTER = 11
_DEEPEST = np.log(1e4)  # 40 dB: the side lobes of a Hann taper hide what is weaker
# These come from a fit to field and synthetic sections in drawn noise, at 0 to 14 dB.
_SIGNAL_SHARE = 0.18  # of the log of the loud windows over the quiet: what signal adds to the quiet
_LEAST_RISE = 0.22  # in the log: the tilt that dense reflections give to independent noise
_STEEPEST = 0.1  # the fall of the log with the squared wavenumber: a smear of 1.6 traces
_ERROR_OF_ONE_WINDOW = 1.8  # a rise in the log that chance seldom exceeds
_LEAST_TILT = 0.25  # in the log, over all frequencies: less is taken for independent noise
_SHARES = (0.05, 0.165)  # of the power: so faint a smear may be the skirt of the signal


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
    quiet, usual, loud = _quantiles(powers, times, band) - _bias(n_traces, n_samples, band)
    # Sparse signal is loud in a few windows, but adds nothing to the usual or the quiet ones.
    unsteady = np.minimum(loud - quiet, 2 * (usual - quiet))
    unsteady = ndimage.gaussian_filter(unsteady, (0.5, 0.6 * band), mode="mirror")
    logs = ndimage.gaussian_filter(quiet, 0.5, mode="mirror") - _SIGNAL_SHARE * unsteady.clip(0, 3)
    logs = np.minimum.accumulate(np.maximum(logs, logs.max() - 2 * _DEEPEST), axis=0)

    n_windows = len(powers) * n_traces / _TRACES
    doubt = _LEAST_RISE**2 + _ERROR_OF_ONE_WINDOW**2 / n_windows
    outer = np.log(np.exp(logs[_OUTER:]).mean(axis=0))
    rise = logs - outer
    rise *= 1 - doubt / np.maximum(rise**2, doubt)
    logs = _to_zero(rise)
    share = np.divide(*(np.trapezoid(np.exp(a).sum(axis=1)) for a in (logs + outer, usual)))
    logs = np.minimum(logs, 0) + logs.clip(0) * np.interp(share, _SHARES, [0, 1])
    weights = np.exp(quiet[_SHOULDER[-1] :].mean(axis=0))
    if np.average(logs[0] - logs[-1], weights=weights) < _LEAST_TILT:
        return np.ones((2, n_frequencies))
    return unit_mean(np.exp(np.maximum(logs - logs[0], -_DEEPEST)))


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


def _quantiles(powers: Array, times: Array, band: int) -> Array:
    """Return the log power of the quiet windows for either dip, of the usual, and of the loud."""
    smooth = correlate(powers, np.full(band, 1 / band), -1, "reflect", (band - 1) // 2)
    numbers = np.arange(_N_WAVENUMBERS)
    both = np.log(np.stack([smooth[:, numbers], smooth[:, -numbers]]) + np.float32(1e-30))
    # A gain makes the level of the noise change with time.
    logs = both.min(axis=0)
    typical = logs.mean(axis=0)
    weights = np.exp(typical - np.quantile(typical[_SHOULDER + 1], _LOUD_FREQUENCY)).clip(max=1)
    weights[: _SHOULDER[1]] = 0
    levels = np.tensordot(logs - typical, weights / weights.sum())
    for time in np.unique(times):
        both[:, times == time] -= np.median(levels[times == time])
    quiet = np.sort(both.min(axis=0), axis=0)[: 2 * len(logs) // 5]
    _, _, usual, loud = np.array_split(np.sort(both.reshape(-1, *logs.shape[1:]), axis=0), 4)
    return np.stack([part.mean(axis=0, dtype=float) for part in (quiet, usual, loud)])


@cache
def _bias(n_traces: int, n_samples: int, band: int) -> Array:
    """Return what `_quantiles` makes of white noise, at each wavenumber."""
    noise = np.random.default_rng(0).standard_normal((_MOST_WINDOWS, n_traces, n_samples), "f4")
    logs = _quantiles(_fk_power(noise), np.zeros(len(noise)), band)
    return logs.mean(axis=-1, keepdims=True)


def _to_zero(logs: Array) -> Array:
    """Carry each column of `logs` on to zero as a Gaussian, from the shoulder that gives least."""
    k, candidates = np.arange(_N_WAVENUMBERS)[:, None], []
    for start in _SHOULDER:
        # A little less steeply than the shoulder falls, since signal adds to that.
        slope = ((logs[start] - logs[start + 2]) / (4.4 * start + 4)).clip(0, _STEEPEST)
        candidates.append(np.where(k < start, logs[start] + slope * (start**2 - k**2), logs))
    return np.min(candidates, axis=0)
