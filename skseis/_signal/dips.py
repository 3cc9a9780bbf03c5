"""The local dip of the reflections."""

import numpy as np
from scipy import fft, ndimage

from skseis._core.typing import Array, Shape

SAMPLES_PER_DIP = 4
_FAINT = 0.02  # of the noise variance: weaker events count as flat


def measure_dips(spectra: Array, n_times: int, patch_shape: Shape, period: float) -> Array:
    """Return the time shift from each trace to the next, in samples, along each lateral axis.

    It is the phase step between traces over that between samples, in the analytic signal. Phase
    cannot tell one cycle from the next, so it is measured from the lag at which the envelopes
    match best. `spectra` is the real FFT of the traces. Larger patches get smoother dips.
    """
    analytic = 2 * fft.ifft(spectra, n_times)
    sigmas = [*(length / 6 for length in patch_shape[:-1]), patch_shape[-1] / 3 / SAMPLES_PER_DIP]
    averaging = np.full(SAMPLES_PER_DIP, 1 / SAMPLES_PER_DIP, np.complex64)
    conjugate = analytic.conj()

    def correlate(others: Array, lag: int) -> Array:
        products = np.roll(others, -lag, axis=-1) * conjugate
        means = products.reshape(*analytic.shape[:-1], -1, SAMPLES_PER_DIP) @ averaging
        return ndimage.gaussian_filter(means, sigmas, mode="nearest", truncate=2.5)

    lowest = min(0.1, 2 / period)  # radians per sample: at most a third of the mean frequency
    frequency = np.maximum(np.angle(correlate(analytic, 1) + 1j * _FAINT), lowest)
    lags = round(period / 2) * np.array([0, -1, 1])
    dips = []
    for axis in range(analytic.ndim - 1):
        following = np.roll(analytic, -1, axis)
        np.moveaxis(following, axis, 0)[-1] = 0
        matches = np.stack([correlate(following, lag) for lag in lags])
        matches[0] += _FAINT
        scores = np.abs(matches)
        scores[0] = 1.3 * scores[0] + 10 * _FAINT  # only a clear match overrules the gentle dip
        best = scores.argmax(axis=0)
        match = np.take_along_axis(matches, best[None], axis=0)[0]
        dips.append((lags[best] - np.angle(match) / frequency).astype(np.float32))
    return np.stack(dips).repeat(SAMPLES_PER_DIP, axis=-1).reshape(len(dips), -1, n_times)
