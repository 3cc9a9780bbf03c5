"""Refining a wavelet by turns with a sparse reflectivity."""

import numpy as np
from scipy.linalg import solve_toeplitz

from skseis._accel.threads import thread_map
from skseis._restore.deconvolution import kernels
from skseis._typing import Array

_STARTS = 4  # the best candidate of ICA is not always the one that refines best
_PADDING = 4  # samples on each side, into which a wavelet that was cut short can grow
_ROUNDS = 15  # fixed, so that the costs of the starts can be compared
_SWEEPS = 4  # few, since each round starts from the spikes of the last
_THRESHOLD = 1.5  # of the rms of a trace, for a wavelet of unit norm


def refine_wavelet(stretches: list[Array], candidates: Array, n_threads: int | None) -> Array:
    """Refine the first few unit `candidates`, and return the one that explains the traces best."""
    starts = np.pad(candidates[:_STARTS], [(0, 0), (_PADDING, _PADDING)])
    gap = starts.shape[1]  # unrecorded samples, so that no wavelet reaches two traces
    series = np.concatenate([np.pad(stretch, gap) for stretch in stretches])
    live = np.concatenate([np.pad(np.ones(len(stretch)), gap) for stretch in stretches])
    results = thread_map(lambda start: _alternate(series, live, start), starts, n_threads)
    _, wavelet = min(results, key=lambda result: result[0])
    length = candidates.shape[1]
    first = np.convolve(wavelet**2, np.ones(length), "valid").argmax()
    return wavelet[first : first + length]


def _alternate(series: Array, live: Array, wavelet: Array) -> tuple[float, Array]:
    """Fit L1 spikes and a least-squares wavelet by turns; return the cost and the wavelet."""
    residual, spikes = series.copy(), np.zeros(len(series) - len(wavelet) + 1)
    thresholds = np.full(len(spikes), _THRESHOLD)
    for _ in range(_ROUNDS):
        kernels.sweep_spikes(residual, live, spikes, wavelet, thresholds, _SWEEPS)
        autocorrelation = kernels.correlate_spikes(spikes, spikes, len(wavelet))
        if not autocorrelation[0]:
            break
        gradient = kernels.correlate_spikes(spikes, residual, len(wavelet))
        updated = wavelet + solve_toeplitz(autocorrelation, gradient)
        updated /= np.linalg.norm(updated)
        kernels.subtract_wavelets(residual, live, spikes, updated - wavelet)
        wavelet = updated
    return float(residual @ residual / 2 + _THRESHOLD * np.abs(spikes).sum()), wavelet
