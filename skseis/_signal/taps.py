"""Short filters along any axis, several times faster than `scipy.ndimage` on float32."""

from collections.abc import Sequence
from functools import lru_cache
from math import prod
from typing import Literal, TypeAlias

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array

Mode: TypeAlias = Literal["constant", "edge", "symmetric"]  # as `numpy.pad` names them

_GAUSSIAN_REACH = 2.5  # standard deviations, which hold 99% of the weight
_RUN = 2048  # values that are summed at a time, so that they stay in the first cache


def correlate(X: Array, taps: Array, axis: int, mode: Mode, before: int | None = None) -> Array:
    """Return ``sum(taps[k] * X[i + k - before])`` along an axis; `before` is half by default.

    `X` holds real or complex floats.
    """
    X, axis = np.ascontiguousarray(X), axis % X.ndim
    result = np.empty_like(X)
    before = len(taps) // 2 if before is None else before
    real = X.real.dtype
    lines = (prod(X.shape[:axis]), -1)
    _correlate(
        X.view(real).reshape(lines),
        np.asarray(taps, real),
        _padded_places(X.shape[axis], before, len(taps) - 1 - before, mode),
        before,
        result.view(real).reshape(lines),
    )
    return result


def gaussian(X: Array, sigmas: Sequence[float], mode: Mode) -> Array:
    """Smooth the last axes, each by a Gaussian of so many samples."""
    for axis, sigma in enumerate(sigmas, X.ndim - len(sigmas)):
        if reach := int(_GAUSSIAN_REACH * sigma + 0.5):
            taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
            X = correlate(X, taps / taps.sum(), axis, mode)
    return X


@lru_cache(maxsize=64)
def _padded_places(length: int, before: int, after: int, mode: Mode) -> Array:
    """Return the place that each of the padded axis copies, or -1 for a zero."""
    return np.pad(np.arange(1, length + 1), (before, after), mode) - 1


@jit
def _correlate(lines: Array, taps: Array, places: Array, before: int, results: Array) -> None:
    """Filter each line, whose successive places lie a fixed number of values apart."""
    size, length = np.uint64(lines.shape[1]), len(places) - len(taps) + 1
    step = size // np.uint64(length)
    padded = np.zeros(np.uint64(len(places) + 2) * step, lines.dtype)
    weights = np.zeros(len(taps) + 2, lines.dtype)  # taken three at a time, to spare the stores
    for k in range(len(taps)):
        weights[k] = taps[k]
    for line in range(len(lines)):
        for i in range(size):
            padded[np.uint64(before) * step + i] = lines[line, i]
        for margin in range(len(taps) - 1):
            place = margin if margin < before else margin + length
            if places[place] >= 0:
                target, source = np.uint64(place) * step, np.uint64(places[place]) * step
                for i in range(step):
                    padded[target + i] = lines[line, source + i]
        for first in range(np.uint64(0), size, np.uint64(_RUN)):
            stop = min(first + np.uint64(_RUN), size)
            for i in range(first, stop):
                results[line, i] = 0
            for k in range(0, len(taps), 3):
                a, b, c, at = weights[k], weights[k + 1], weights[k + 2], np.uint64(k) * step
                for i in range(first, stop):
                    j = at + i
                    results[line, i] += (
                        a * padded[j] + b * padded[j + step] + c * padded[j + step + step]
                    )
