"""Designing prediction-error filters from the autocorrelations of traces."""

import numpy as np
from scipy import fft, linalg, ndimage

from skseis._signal.frames import power
from skseis._signal.grid import interpolate, piece_centres
from skseis._signal.robust import divide
from skseis._traces.amplitudes import piece_power
from skseis._typing import Array

# In standard errors. By chance one lag in 400 exceeds _DOUBTFUL, and one in 16,000 exceeds _SURE.
_DOUBTFUL, _SURE = 3.0, 4.0
_DEEPEST = 1e-12  # no greater fall in power is undone
_LEVEL = 4.0  # times the median power: the range that gained traces stay within


def decay(traces: Array, span: int) -> Array:
    """Return how many times too loud each sample is, as those early in an ungained trace are.

    It never rises with time, and is smooth over the `span` of an operator, so it follows the
    spreading of the waves and not their ringing.
    """
    powers = ndimage.uniform_filter1d(piece_power(traces, span), 3, mode="nearest")
    falling = np.maximum.accumulate(powers[:, ::-1], axis=1)[:, ::-1]
    n_live = np.count_nonzero(falling > _DEEPEST * falling[:, :1], axis=1, keepdims=True)
    usual = np.take_along_axis(falling, n_live // 2, axis=1)
    logs = np.log(divide(falling, _LEVEL * usual).clip(1))
    smooth = ndimage.gaussian_filter1d(logs, 1, mode="nearest")
    n_samples = traces.shape[1]
    return np.exp(interpolate(smooth, piece_centres(n_samples, span), n_samples, 1) / 2)


def autocorrelations(traces: Array, n_lags: int) -> Array:
    """Return the autocorrelation of each trace, with 1 at lag zero; zeros for a dead one."""
    n_fft = fft.next_fast_len(traces.shape[1] + n_lags, real=True)
    lags = fft.irfft(power(fft.rfft(traces, n_fft)), n_fft)[:, :n_lags]
    return divide(lags, lags[:, :1])


def error_filter(lags: Array, gap: int, prewhitening: float) -> Array:
    """Return the filter, as long as the autocorrelation `lags`, that predicts `gap` samples on."""
    operator = np.zeros(len(lags))
    operator[0] = 1
    if lags[0]:
        column = lags[:-gap].copy()
        column[0] *= 1 + prewhitening
        operator[gap:] = -linalg.solve_toeplitz(column, lags[gap:], check_finite=False)
    return operator


def confidence(lags: Array, gap: int, n_live: Array) -> Array:
    """Return, from 0 to 1, how surely each autocorrelation goes on beyond the `gap`.

    If it did not, each later lag would have the variance Σ r² / n, summed over the earlier lags
    on both sides (Bartlett's formula). Neighbouring traces share their reflections, so an
    average over them counts as one trace.
    """
    variances = (2 * np.square(lags[:, :gap]).sum(axis=1) - lags[:, 0] ** 2) / n_live.clip(1)
    peaks = divide(np.abs(lags[:, gap:]).max(axis=1), np.sqrt(variances))
    return np.interp(peaks, (_DOUBTFUL, _SURE), (0, 1))
