"""The local dip of the reflections."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import (
    WIDTH,
    larger,
    load,
    load_complex,
    magnitude,
    root,
    smaller,
    store,
    store_complex,
    where_less,
    zeros,
)
from skseis._signal.taps import gaussian
from skseis._typing import Array, Shape

SAMPLES_PER_DIP = 4
_FAINT = 0.02  # of the noise variance: weaker events count as flat
# A steep dip is chosen only if its match exceeds _CLEAR * (that of the gentle dip) + _AUDIBLE.
_CLEAR, _AUDIBLE = 1.3, 0.2
# The arctangent from 0 to 1 in odd powers, to 1e-5 (Abramowitz and Stegun, 4.4.47), highest first.
_ARCTANGENT = (0.0208351, -0.0851330, 0.1801410, -0.3302995, 0.9998660)


def measure_dips(X: Array, patch_shape: Shape, period: float) -> Array:
    """Return the time shift from each trace to the next, in samples, along each lateral axis.

    It is the phase step between traces over that between samples, in the analytic signal. Phase
    cannot tell one cycle from the next, so it is measured from the lag at which the envelopes
    match best. Larger patches get smoother dips.

    `X` is in float32, and holds whole cells of `SAMPLES_PER_DIP` samples. The result has
    the shape (n_lateral_axes, n_traces, n_cells).
    """
    *traces, n_times = X.shape
    rows, n_cells = X.reshape(-1, n_times), n_times // SAMPLES_PER_DIP
    spectra = fft.rfft(rows)
    spectra *= np.complex64(-1j)
    hilbert = fft.irfft(spectra, n_times)
    lag, size = round(period / 2), len(rows) * n_cells
    pairs = _pairs(tuple(traces), lag)
    means = np.empty(len(pairs) * size + WIDTH, np.complex64)  # lanes run over the end
    means[-WIDTH:] = 0
    _mean_products(rows, hilbert, pairs, means.view(np.float32))
    sigmas = [*(length / 6 for length in patch_shape[:-1]), patch_shape[-1] / 3 / SAMPLES_PER_DIP]
    cells = means[:-WIDTH].reshape(-1, *traces, n_cells)
    gaussian(cells, sigmas, "edge", cells)

    lowest = min(0.1, 2 / period)  # radians per sample: at most a third of the mean frequency
    dips = np.empty(len(traces) * size + WIDTH, np.float32)
    _choose_dips(means.view(np.float32), size, lag, lowest, dips)
    return dips[:-WIDTH].reshape(len(traces), -1, n_cells)


@lru_cache(maxsize=8)
def _pairs(traces: Shape, lag: int) -> Array:
    """Pair each trace with itself a sample later, and then with its neighbours at three lags.

    A row holds the traces from one of a pair to the other, the traces in a line, and the lag.
    """
    pairs = [(0, 1, 1)]
    for axis, length in enumerate(traces):
        step = math.prod(traces[axis + 1 :])
        pairs += [(step, step * length, side * lag) for side in (0, -1, 1)]
    return np.array(pairs)


@jit
def _mean_products(real: Array, imaginary: Array, pairs: Array, means: Array) -> None:
    """Average in cells the conjugate of each trace times the other of its pair. Time wraps around.

    `means` is a flat, real view of (pair, trace, cell), with `WIDTH` cells to spare.
    """
    n_traces, n_cells = len(real), real.shape[1] // SAMPLES_PER_DIP
    # The samples are dealt out by their place in a cell, so that a sum over it needs no shuffle.
    reach = 1 + max(pairs[-1, 2], 1) // SAMPLES_PER_DIP
    pitch = n_cells + 2 * reach
    dealt = np.zeros(n_traces * SAMPLES_PER_DIP * 2 * pitch + WIDTH, np.float32)
    for trace in range(n_traces):
        for place in range(SAMPLES_PER_DIP):
            at = (trace * SAMPLES_PER_DIP + place) * 2 * pitch
            cell = -reach % n_cells
            for i in range(pitch):
                time = np.uint64(cell * SAMPLES_PER_DIP + place)
                dealt[np.uint64(at + i)] = real[trace, time]
                dealt[np.uint64(at + pitch + i)] = imaginary[trace, time]
                cell = cell + 1 if cell + 1 < n_cells else 0
    for pair in range(len(pairs)):
        step, n_in_line, lag = pairs[pair]
        for trace in range(n_traces):
            has_other = trace % n_in_line + step < n_in_line
            for cell in range(0, n_cells, WIDTH):
                a = b = zeros(means)
                for place in range(SAMPLES_PER_DIP if has_other else 0):
                    ahead, other_place = divmod(place + lag, SAMPLES_PER_DIP)
                    x = (trace * SAMPLES_PER_DIP + place) * 2 * pitch + reach + cell
                    y = x + (step * SAMPLES_PER_DIP + other_place - place) * 2 * pitch + ahead
                    xr, xi = load(dealt, x), load(dealt, x + pitch)
                    yr, yi = load(dealt, y), load(dealt, y + pitch)
                    a, b = a + (yr * xr + yi * xi), b + (yi * xr - yr * xi)
                at = (pair * n_traces + trace) * n_cells + cell
                store_complex(means, at, a * (1 / SAMPLES_PER_DIP), b * (1 / SAMPLES_PER_DIP))


@jit
def _choose_dips(means: Array, size: int, lag: int, lowest: float, dips: Array) -> None:
    """Measure from the lag that matches best. Only a clear match overrules none, a gentle dip."""
    nothing = zeros(means)
    for axis in range((len(dips) - WIDTH) // size):
        for cell in range(0, size, WIDTH):
            a, b = load_complex(means, cell)
            frequency = larger(_angle(a, b + _FAINT), nothing + lowest)
            a, b = load_complex(means, (1 + 3 * axis) * size + cell)
            a, best = a + _FAINT, nothing
            score = _CLEAR * root(a * a + b * b) + _AUDIBLE
            score = score * score
            for side in range(2):
                c, d = load_complex(means, (2 + 3 * axis + side) * size + cell)
                strength = c * c + d * d
                a, b = where_less(score, strength, c, a), where_less(score, strength, d, b)
                best = where_less(score, strength, nothing + (2 * side - 1) * lag, best)
                score = larger(strength, score)
            store(dips, axis * size + cell, best - _angle(a, b) / frequency)


@inner_jit
def _angle(real: Array, imaginary: Array) -> Array:
    x, y, nothing = magnitude(real), magnitude(imaginary), 0 * real
    ratio, angle = smaller(x, y) / (larger(x, y) + 1e-37), nothing
    for factor in _ARCTANGENT:
        angle = angle * ratio * ratio + factor
    angle = where_less(x, y, np.pi / 2 - angle * ratio, angle * ratio)
    angle = where_less(real, nothing, np.pi - angle, angle)
    return where_less(imaginary, nothing, 0 - angle, angle)
