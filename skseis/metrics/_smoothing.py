"""Separable smoothing with reflecting ends."""

import math
from collections.abc import Sequence

import numpy as np

from skseis._core.typing import Array, Shape
from skseis.metrics import _kernels


def box(radius: int) -> Array:
    """Return the weights of a mean over ``2 * radius - 1`` samples."""
    return np.full(2 * radius - 1, 1 / (2 * radius - 1))


def triangle(radius: int) -> Array:
    """Return weights that sum to one, and fall to zero `radius` samples from the middle."""
    return (radius - np.abs(np.arange(1 - radius, radius))) / radius**2


class Smoother:
    """Convolves arrays of one shape and dtype with an odd number of weights along each axis.

    The sums are direct. Running sums would carry the rounding error of a strong event into the
    weak samples after it.
    """

    def __init__(self, weights: Sequence[Array], shape: Shape, dtype: np.dtype) -> None:
        self._shape = shape
        self._taps = [_taps(w, n, dtype) for w, n in zip(weights, shape, strict=True)]
        self._buffers = [np.empty(shape, dtype) for _ in range(min(2, len(shape) - 1))]

    def __call__(self, X: Array) -> Array:
        """Return the smoothed traces of `X` as rows, in a buffer that the next call overwrites."""
        for axis, length in enumerate(self._shape[:-1]):
            blocks = (math.prod(self._shape[:axis]), length, -1)
            out = self._buffers[axis % 2].reshape(blocks)
            _kernels.smooth_across(X.reshape(blocks), *self._taps[axis], out)
            X = out
        traces = X.reshape(-1, self._shape[-1])
        _kernels.smooth_along(traces, *self._taps[-1])
        return traces


def _taps(weights: Array, length: int, dtype: np.dtype) -> tuple[Array, Array]:
    """Return the weights in whole passes, and the source of each sample of the padded axis."""
    reach = len(weights) // 2
    if reach > length:  # the reflected axis repeats, so distant weights fold onto near ones
        lags = (np.arange(-reach, reach + 1) + length) % (2 * length)
        weights, reach = np.bincount(lags, weights, 2 * length + 1), length
    spare = _kernels.TAPS_PER_PASS
    sources = np.pad(np.arange(length), (reach, reach + spare), mode="symmetric")
    return np.pad(weights, (0, -len(weights) % spare)).astype(dtype), sources
