"""Picking the dispersion curve of the strongest surface wave."""

import numpy as np
from numpy.polynomial import Polynomial

from skseis._accel.jit import jit
from skseis._typing import Array

N_BANDS = 32
_APERTURE = 16  # traces, over which the ground changes little
_STEP = 0.02  # between trial slownesses, in their logarithm
_MOST_DISPERSION = 0.8  # d ln(slowness) / d ln(frequency): the group is at least 0.55 as fast
_DEGREE = 3


def pick_slowness(
    spectra: Array, frequencies: Array, distances: Array, velocities: tuple[float, float]
) -> Array:
    """Return the phase slowness at each of the `frequencies`, which start at zero.

    It is the path of most power through the slant stack, among those along which slowness rises
    with frequency. That of an aliased reflection falls, so it is never picked.
    """
    logs = np.arange(-np.log(velocities[1]), -np.log(velocities[0]) + _STEP / 2, _STEP)
    width = max(len(frequencies) // N_BANDS, 1)
    n_bands = len(frequencies) // width
    stride = 2 if width % 2 == 0 else 1  # padding has made every other frequency redundant
    used = np.ascontiguousarray(spectra[:, : n_bands * width : stride])
    image = slant_power(used, stride * frequencies[1], distances, np.exp(logs), _APERTURE)
    image = image.reshape(n_bands, -1, len(logs)).sum(axis=1)
    centres = frequencies[: n_bands * width].reshape(n_bands, width).mean(axis=1)
    reaches = np.ceil(_MOST_DISPERSION / _STEP / (np.arange(n_bands) + 0.5)).astype(np.int64)
    path = best_path(image, reaches)
    heights = (image[np.arange(n_bands), path] - np.median(image, axis=1)).clip(0)
    weights = np.sqrt(heights / (heights.max() or 1) + 1e-4)
    curve = Polynomial.fit(centres, logs[path], min(_DEGREE, n_bands - 1), w=weights)
    return np.exp(curve(frequencies).clip(logs[0], logs[-1]))


@jit
def slant_power(
    spectra: Array, step: float, distances: Array, slownesses: Array, aperture: int
) -> Array:
    """Sum the power of slant stacks over runs of traces, at frequencies `step` apart from zero."""
    n_frequencies, n_slownesses = spectra.shape[1], len(slownesses)
    image = np.zeros((n_frequencies, n_slownesses), np.float32)
    # Real and imaginary parts are kept apart, so that the inner loop vectorises.
    real, imag = np.empty_like(image), np.empty_like(image)
    for first in range(0, len(spectra), aperture):
        real[:] = imag[:] = 0
        for trace in range(first, min(first + aperture, len(spectra))):
            delays = (distances[trace] - distances[first]) * slownesses
            angles = (2 * np.pi * step * delays).astype(np.float32)
            turn_cos, turn_sin = np.cos(angles), np.sin(angles)
            cos, sin = np.ones_like(angles), np.zeros_like(angles)
            for f in range(n_frequencies):
                a, b = spectra[trace, f].real, spectra[trace, f].imag
                for p in range(n_slownesses):
                    c, s = cos[p], sin[p]
                    real[f, p] += a * c - b * s
                    imag[f, p] += a * s + b * c
                    cos[p] = c * turn_cos[p] - s * turn_sin[p]
                    sin[p] = c * turn_sin[p] + s * turn_cos[p]
        image += real * real + imag * imag
    return image


@jit
def best_path(image: Array, reaches: Array) -> Array:
    """Return a column for each row, at most its reach beyond the last, with the greatest sum."""
    totals, origins = image.astype(np.float64), np.zeros(image.shape, np.int64)
    for row in range(1, len(image)):
        for column in range(image.shape[1]):
            first = max(column - reaches[row], 0)
            origins[row, column] = first + totals[row - 1, first : column + 1].argmax()
            totals[row, column] += totals[row - 1, origins[row, column]]
    path = np.full(len(image), totals[-1].argmax())
    for row in range(len(image) - 1, 0, -1):
        path[row - 1] = origins[row, path[row]]
    return path
