"""Putting back the edge that smooth patches take off a fault.

A blurred step leaves a mark in what was removed: opposite errors on the two sides of one gap
between traces, both shaped like the step. That is one unknown for each gap and wavelet, so it can
be measured even where the error is weaker than the noise.
"""

import math

import numpy as np
from scipy import ndimage

from skseis._core.typing import Array

# Weights of the traces on both sides of a gap, which lies at the middle.
_MARK = np.array([-0.4, -1, 1, 0.4])
_STEP = np.array([0.75, 0, -0.75, -1, 0, 0, 1, 0.75, 0, -0.75])  # blind to a steady dip
_LEAST_STEP = 0.5  # of the noise variance
_SIGNIFICANCE = 4.0  # in squared standard errors


def sharpen_faults(noisy: Array, estimate: Array, spectrum: Array, period: float) -> Array:
    """Return the `estimate` with its steps restored. The noise has unit variance."""
    # Only the noise within the band of the signal can pass for a mark.
    in_band = np.linspace(0.5, 1.5, 9) / period
    noise = max(1.0, float(np.interp(in_band, np.linspace(0, 0.5, len(spectrum)), spectrum).mean()))
    for axis, length in enumerate(noisy.shape[:-1]):
        if length >= len(_STEP):
            estimate = estimate + _lost_edges(noisy - estimate, estimate, axis, period, noise)
    return estimate


def _lost_edges(removed: Array, estimate: Array, axis: int, period: float, noise: float) -> Array:
    sigmas = [float(other != axis and n > 2) for other, n in enumerate(removed.shape[:-1])]
    sigmas.append(0.55 * period)
    n_averaged = math.prod(2 * math.sqrt(math.pi) * sigma for sigma in sigmas if sigma)

    def average(values: Array) -> Array:
        return ndimage.gaussian_filter(values, sigmas, truncate=2.5)

    steps = ndimage.correlate1d(estimate, _STEP, axis, mode="nearest")
    marks = ndimage.correlate1d(removed, _MARK, axis, mode="constant")
    match = average(marks * steps).clip(0)
    share = match / (float(_MARK @ _MARK) * (average(steps * steps) + _LEAST_STEP * noise))
    score = n_averaged / noise * match * share
    share *= 1 - _SIGNIFICANCE / np.maximum(score, _SIGNIFICANCE)
    share *= score >= ndimage.maximum_filter1d(score, 3, axis)  # one gap takes the whole step
    return ndimage.convolve1d(share * steps, _MARK, axis, mode="constant")
