"""A sparse reflectivity from a wavelet that is not exact, by sparse total least squares."""

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz

from skseis._accel.threads import batches, thread_map
from skseis._restore.deconvolution import kernels
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

_TRACES_PER_TASK = 16
# The norm of the error to expect, over that of the wavelet: a phase that is 9 degrees out. More
# helps a broad wavelet that varies, but lets a narrow one fit the noise.
_WAVELET_ERROR = 0.15
_THRESHOLD = 2.0  # times the noise in the wavelet's band, which exceeds it once in 20 samples
_CONVEX_ROUNDS = 8  # of plain L1, which finds the spikes; later rounds restore their heights
_ROUNDS = 30  # enough to put right a phase that is 17 degrees out; 10 are not
_SWEEPS = 4  # few, since each round starts from the spikes of the last


def sparse_reflectivity(X: Array, wavelet: Array, damping: Array, n_threads: int | None) -> Array:
    """Return the spikes of each trace. Time zero of the wavelet is its largest sample.

    `damping` is the ratio of noise to signal, at even steps from zero to the Nyquist frequency.
    """
    traces, norm = X.reshape(-1, X.shape[-1]), np.linalg.norm(wavelet)
    weights = np.abs(fft.rfft(wavelet, 2 * (len(damping) - 1))) ** 2
    noise_share = float(np.average(damping, weights=weights) / (1 + damping.mean()))
    result = np.zeros_like(traces)

    def solve_batch(batch: slice) -> None:
        for trace, spikes in zip(traces[batch], result[batch], strict=True):
            if trace.any():
                scale, live = unit_scale(trace), ~muted_samples(trace)
                scaled = trace.astype(float) / scale
                rms = np.sqrt(np.mean(scaled[live] ** 2))
                found = _fit_spikes(scaled / rms, live, wavelet / norm, noise_share)
                spikes[:] = found * (scale * rms / norm)

    thread_map(solve_batch, batches(len(traces), _TRACES_PER_TASK), n_threads)
    return result.reshape(X.shape)


def _fit_spikes(trace: Array, live: Array, wavelet: Array, noise: float) -> Array:
    """Fit spikes and the error of a unit `wavelet` by turns, to a `trace` of unit rms."""
    length, peak = len(wavelet), int(wavelet.argmax())
    margins = (peak, length - 1 - peak)
    residual, live = np.pad(trace, margins), np.pad(live.astype(float), margins)
    spikes, own = np.zeros(len(trace)), wavelet
    threshold, ridge = _THRESHOLD * np.sqrt(noise), noise * length / _WAVELET_ERROR**2
    for number in range(_ROUNDS):
        # The slope of the logarithmic penalty at the present spikes.
        thresholds = threshold / (1 + (number >= _CONVEX_ROUNDS) * np.abs(spikes) / threshold)
        kernels.sweep_spikes(residual, live, spikes, own, thresholds, _SWEEPS)
        normal = kernels.correlate_spikes(spikes, spikes, length)
        normal[0] += ridge
        gradient = kernels.correlate_spikes(spikes, residual, length) - ridge * (own - wavelet)
        change = solve_toeplitz(normal, gradient, check_finite=False)
        kernels.subtract_wavelets(residual, live, spikes, change)
        size = np.linalg.norm(own + change)
        own, spikes = (own + change) / size, spikes * size
    return spikes
