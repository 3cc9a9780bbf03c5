"""Putting back the edge that smooth patches take off a fault.

A blurred step leaves a mark in what was removed: opposite errors on the two sides of one gap
between traces, both shaped like the step. That is one unknown for each gap and wavelet, so it can
be measured even where the error is weaker than the noise.
"""

import math

import numpy as np

from skseis._accel.jit import jit
from skseis._signal.taps import correlate, gaussian
from skseis._typing import Array

# Weights of the traces on both sides of a gap, which lies at the middle.
_MARK = np.array([-0.4, -1, 1, 0.4])
_MARK_ENERGY = float(_MARK @ _MARK)
_STEP = np.array([0.75, 0, -0.75, -1, 0, 0, 1, 0.75, 0, -0.75])  # blind to a steady dip
_LEAST_STEP = 0.5  # of the noise variance
_SIGNIFICANCE = 4.0  # in squared standard errors


def noise_in_band(spectrum: Array, period: float) -> float:
    """Return the noise that can pass for a mark: that in the band of the signal, or at least 1."""
    in_band = np.linspace(0.5, 1.5, 9) / period
    return max(1.0, float(np.interp(in_band, np.linspace(0, 0.5, len(spectrum)), spectrum).mean()))


def sharpen_faults(noisy: Array, estimate: Array, noise: float, period: float) -> None:
    """Restore the steps of the `estimate`, in place, given the `noise_in_band`."""
    for axis, length in enumerate(noisy.shape[:-1]):
        if length >= len(_STEP):
            estimate += _lost_edges(noisy - estimate, estimate, axis, period, noise)


def _lost_edges(removed: Array, estimate: Array, axis: int, period: float, noise: float) -> Array:
    sigmas = [float(other != axis and n > 2) for other, n in enumerate(removed.shape[:-1])]
    sigmas.append(0.55 * period)
    n_averaged = math.prod(2 * math.sqrt(math.pi) * sigma for sigma in sigmas if sigma)

    steps = correlate(estimate, _STEP, axis, "edge")
    marks = correlate(removed, _MARK, axis, "constant")
    marks *= steps
    match, power = (gaussian(values, sigmas, "symmetric", values) for values in (marks, steps**2))
    lines = (math.prod(steps.shape[:axis]), steps.shape[axis], -1)
    _keep_sure_steps(*(a.reshape(lines) for a in (steps, match, power)), noise, n_averaged)
    return correlate(steps, _MARK[::-1], axis, "constant", len(_MARK) // 2 - 1)


@jit
def _keep_sure_steps(
    steps: Array, match: Array, power: Array, noise: float, n_averaged: float
) -> None:
    """Scale each step to the share of it that the marks show beyond doubt; overwrite `match`."""
    n_lines, n_gaps, n_values = steps.shape
    mark, least, zero = np.float32(_MARK_ENERGY), np.float32(_LEAST_STEP * noise), np.float32(0)
    precision, sure = np.float32(n_averaged / noise), np.float32(_SIGNIFICANCE)
    for line in range(n_lines):
        for gap in range(n_gaps):
            for i in range(n_values):
                seen = max(match[line, gap, i], zero)
                share = seen / (mark * (power[line, gap, i] + least))
                score = precision * seen * share
                steps[line, gap, i] *= share * (np.float32(1) - sure / max(score, sure))
                match[line, gap, i] = score
        for gap in range(n_gaps):
            before, after = max(gap - 1, 0), min(gap + 1, n_gaps - 1)
            for i in range(n_values):  # one gap takes the whole step
                is_peak = match[line, gap, i] >= max(match[line, before, i], match[line, after, i])
                steps[line, gap, i] = steps[line, gap, i] if is_peak else zero
