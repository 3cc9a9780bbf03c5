"""Shrinking the seislets of one tile, whose noise is of unit variance.

The constants were chosen by the output SNR on hyperbolas and on two marine stacks, from 0 and 8 dB.
"""

import numpy as np
from scipy import fft, ndimage

from skseis._random.seislet.lifting import Scale, analyse, plan_scales, synthesise
from skseis._signal.dips import SAMPLES_PER_DIP, measure_dips
from skseis._signal.frames import Frames, power
from skseis._typing import Array

FARTHEST = 16  # traces: beyond this the errors of the dips add up to a good part of a period
_FRAME = 2.5  # periods
_NEIGHBOURS = 7  # traces, whose coefficients are judged together
_THRESHOLD = 2.0  # times the power of the noise
_WIENER_MARGIN = 0.7  # of the power of the noise, since the threshold left the pilot too weak
# The traces and the periods over which dips are measured: in noisy data, and in the pilot.
_COARSE_DIPS, _FINE_DIPS = (36, 3.0), (16, 1.5)
_SPECTRUM_SMOOTHING = 9  # frequencies


def shrink_seislets(noisy: Array, period: float) -> Array:
    """Return the signal in `noisy`: a thresholded pilot, then the Wiener filter that it gives."""
    traces = noisy.reshape(-1, noisy.shape[-1])
    frames = Frames(noisy.shape[-1], 2 * fft.next_fast_len(round(_FRAME * period / 2), real=True))

    scales = _follow_dips(noisy, period, *_COARSE_DIPS, has_noise=True)
    bands, variances = analyse(traces, scales), _noise_variances(traces.shape, scales)
    for band, variance in zip(bands, variances, strict=True):
        spectra, floor = frames.analyse(band), _THRESHOLD * variance
        local = ndimage.uniform_filter1d(power(spectra), _NEIGHBOURS, axis=0)
        band[:] = frames.synthesise(spectra * (1 - floor / np.maximum(local, floor)))
    pilot = synthesise(bands, scales)

    scales = _follow_dips(pilot.reshape(noisy.shape), period, *_FINE_DIPS, has_noise=False)
    bands = analyse(traces, scales)
    for band, guide, variance in zip(bands, analyse(pilot, scales), variances, strict=True):
        signal = power(frames.analyse(guide))
        gains = signal / (signal + _WIENER_MARGIN * variance)
        band[:] = frames.synthesise(frames.analyse(band) * gains)
    return synthesise(bands, scales).reshape(noisy.shape)


def _noise_variances(shape: tuple[int, ...], scales: list[Scale]) -> list[float]:
    """Return the variance of unit noise in each band, by trial: lifting is not orthogonal."""
    probe = np.random.default_rng(0).standard_normal(shape, np.float32)
    return [float(np.mean(band**2)) or 1.0 for band in analyse(probe, scales)]


def _follow_dips(
    X: Array, period: float, n_traces: int, n_periods: float, has_noise: bool
) -> list[Scale]:
    n_samples, n_lateral = X.shape[-1], X.ndim - 1
    n_times = SAMPLES_PER_DIP * fft.next_fast_len(1 + n_samples // SAMPLES_PER_DIP, real=True)
    spectra = fft.rfft(X, n_times)
    if has_noise:  # the frequencies that hold nothing else would blur the dips
        mean = power(spectra).reshape(-1, spectra.shape[-1]).mean(axis=0) / n_samples
        spectra *= 1 - 1 / np.maximum(ndimage.uniform_filter1d(mean, _SPECTRUM_SMOOTHING), 1)
    window = (*[round(n_traces / n_lateral)] * n_lateral, round(n_periods * period))
    traces = fft.irfft(spectra, n_times).astype(np.float32, copy=False)
    dips = measure_dips(traces, window, period).repeat(SAMPLES_PER_DIP, axis=-1)
    return plan_scales(dips[..., :n_samples], X.shape, FARTHEST // n_lateral)
