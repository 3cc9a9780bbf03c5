"""The local dip of the reflections."""

import itertools
import math

import numpy as np
from scipy import fft

from skseis._accel.jit import jit
from skseis._signal.taps import gaussian
from skseis._typing import Array, Shape

SAMPLES_PER_DIP = 4
_FAINT = 0.02  # of the noise variance: weaker events count as flat
# A steep dip is chosen only if its match exceeds _CLEAR * (that of the gentle dip) + _AUDIBLE.
_CLEAR, _AUDIBLE = 1.3, 0.2


def measure_dips(spectra: Array, n_times: int, patch_shape: Shape, period: float) -> Array:
    """Return the time shift from each trace to the next, in samples, along each lateral axis.

    It is the phase step between traces over that between samples, in the analytic signal. Phase
    cannot tell one cycle from the next, so it is measured from the lag at which the envelopes
    match best. Larger patches get smoother dips.

    `spectra` is the real FFT of traces that hold whole cells of `SAMPLES_PER_DIP` samples. The
    result has the shape (n_lateral_axes, n_traces, n_cells).
    """
    analytic = fft.ifft(2 * spectra, n_times).astype(np.complex64, copy=False)
    sigmas = [*(length / 6 for length in patch_shape[:-1]), patch_shape[-1] / 3 / SAMPLES_PER_DIP]
    lags = round(period / 2) * np.array([0, -1, 1])
    n_axes, grid = analytic.ndim - 1, (*analytic.shape[:-1], n_times // SAMPLES_PER_DIP)
    # Each trace is matched with itself a sample later, and then with its neighbours at each lag.
    means = np.empty((1 + n_axes * len(lags), *grid), np.complex64)
    _mean_products(analytic.reshape(1, -1, n_times), 0, 1, means[0].reshape(1, -1, grid[-1]))
    for index, (axis, lag) in enumerate(itertools.product(range(n_axes), lags), 1):
        n_lines, step = math.prod(grid[:axis]), math.prod(grid[axis + 1 : -1])
        lines, line_means = (a.reshape(n_lines, -1, a.shape[-1]) for a in (analytic, means[index]))
        _mean_products(lines, step, lag, line_means)
    means = gaussian(means, sigmas, "edge")

    lowest = min(0.1, 2 / period)  # radians per sample: at most a third of the mean frequency
    frequency = np.maximum(np.angle(means[0].ravel() + 1j * _FAINT), lowest)
    matches = means[1:].reshape(n_axes, len(lags), -1)
    best, match = np.empty((n_axes, matches.shape[-1]), np.float32), np.empty_like(matches[:, 0])
    _choose_lags(matches, lags, best, match)
    dips = best - np.angle(match.ravel()).reshape(n_axes, -1) / frequency
    return dips.reshape(n_axes, -1, grid[-1])


@jit
def _mean_products(lines: Array, step: int, lag: int, means: Array) -> None:
    """Average in cells the conjugate of a trace times that `step` traces on, `lag` later."""
    n_traces, n_times = lines.shape[1:]
    real, imaginary = np.empty((2, n_times), np.float32)
    for line in range(len(lines)):
        for trace in range(n_traces):
            if trace + step >= n_traces:
                for cell in range(means.shape[2]):
                    means[line, trace, cell] = 0
                continue
            shift = lag % n_times  # time wraps around
            for first, stop, ahead in (
                (0, n_times - shift, shift),
                (n_times - shift, n_times, shift - n_times),
            ):
                for i in range(stop - first):
                    time = np.uint64(first + i)
                    x, y = (
                        lines[line, trace, time],
                        lines[line, trace + step, np.uint64(first + ahead + i)],
                    )
                    real[time] = y.real * x.real + y.imag * x.imag
                    imaginary[time] = y.imag * x.real - y.real * x.imag
            for cell in range(means.shape[2]):
                a = b = np.float32(0)
                for k in range(SAMPLES_PER_DIP):
                    time = np.uint64(SAMPLES_PER_DIP * cell + k)
                    a, b = a + real[time], b + imaginary[time]
                share = np.float32(1 / SAMPLES_PER_DIP)
                means[line, trace, cell] = complex(share * a, share * b)


@jit
def _choose_lags(matches: Array, lags: Array, best: Array, chosen: Array) -> None:
    """Pick the lag that matches best. Only a clear match overrules the first, a gentle dip."""
    for axis in range(len(matches)):
        for cell in range(matches.shape[2]):
            match, lag = matches[axis, 0, cell] + np.float32(_FAINT), lags[0]
            score = (_CLEAR * np.sqrt(match.real**2 + match.imag**2) + _AUDIBLE) ** 2
            for other in range(1, len(lags)):
                rival = matches[axis, other, cell]
                strength = rival.real**2 + rival.imag**2
                if strength > score:
                    match, lag, score = rival, lags[other], strength
            best[axis, cell], chosen[axis, cell] = lag, match
