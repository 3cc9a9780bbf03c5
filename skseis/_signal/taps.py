"""Short filters along any axis, several times faster than `scipy.ndimage` on float32."""

from collections.abc import Sequence
from functools import lru_cache
from math import prod
from typing import Literal, TypeAlias

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load, store, zeros
from skseis._typing import Array

Mode: TypeAlias = Literal["constant", "edge", "symmetric"]  # as `numpy.pad` names them

_GAUSSIAN_REACH = 2.5  # standard deviations, which hold 99% of the weight
_BLOCK = 4 * WIDTH  # values that are summed at a time, which hides the latency of each sum


def correlate(
    X: Array,
    taps: Array,
    axis: int,
    mode: Mode,
    before: int | None = None,
    out: Array | None = None,
) -> Array:
    """Return ``sum(taps[k] * X[i + k - before])`` along an axis; `before` is half by default.

    `X` holds real or complex floats. `out` is a C-ordered array like it, and may be `X` itself.
    """
    X, axis = np.ascontiguousarray(X), axis % X.ndim
    result = np.empty_like(X) if out is None else out
    before = len(taps) // 2 if before is None else before
    real = X.real.dtype
    lines = (prod(X.shape[:axis]), -1)
    values, results = (array.view(real).reshape(lines) for array in (X, result))
    places = _padded_places(X.shape[axis], before, len(taps) - 1 - before, mode)
    step = values.shape[1] // X.shape[axis]
    padded, last = np.zeros(len(places) * step + _BLOCK, real), np.empty(_BLOCK, real)
    _correlate(values, np.array(taps, real), places, before, padded, last, results)
    return result


def gaussian(X: Array, sigmas: Sequence[float], mode: Mode) -> Array:
    """Smooth the last axes, each by a Gaussian of so many samples."""
    out = None
    for axis, sigma in enumerate(sigmas, X.ndim - len(sigmas)):
        if reach := int(_GAUSSIAN_REACH * sigma + 0.5):
            taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
            X = out = correlate(X, taps / taps.sum(), axis, mode, out=out)
    return X


def box(radius: int) -> Array:
    """Return the weights of a mean over ``2 * radius - 1`` samples."""
    return np.full(2 * radius - 1, 1 / (2 * radius - 1))


def triangle(radius: int) -> Array:
    """Return weights that sum to one, and fall to zero `radius` samples from the middle."""
    return (radius - np.abs(np.arange(1 - radius, radius))) / radius**2


def smooth(X: Array, weights: Sequence[Array], out: Array | None = None) -> Array:
    """Convolve each axis with its own odd number of symmetric `weights`. The ends reflect.

    The sums are direct. Running sums would carry the rounding error of a strong event into the
    weak samples after it.
    """
    for axis, (taps, length) in enumerate(zip(weights, X.shape, strict=True)):
        if (reach := len(taps) // 2) > length:  # the reflected axis repeats, so far taps fold back
            lags = (np.arange(-reach, reach + 1) + length) % (2 * length)
            taps = np.bincount(lags, taps, 2 * length + 1)
        X = out = correlate(X, taps, axis, "symmetric", out=out)
    return X


@lru_cache(maxsize=64)
def _padded_places(length: int, before: int, after: int, mode: Mode) -> Array:
    """Return the place that each of the padded axis copies, or -1 for a zero."""
    return np.pad(np.arange(1, length + 1), (before, after), mode) - 1


@jit
def _correlate(
    lines: Array,
    taps: Array,
    places: Array,
    before: int,
    padded: Array,
    last: Array,
    results: Array,
) -> None:
    """Filter each line, whose successive places lie a fixed number of values apart.

    `padded` is room for a line and its margins, filled with zeros, and `last` for a block.
    """
    size, length = lines.shape[1], len(places) - len(taps) + 1
    step = size // length
    for line in range(len(lines)):
        for i in range(size):
            padded[np.uint64(before * step + i)] = lines[line, i]
        for margin in range(len(taps) - 1):
            place = margin if margin < before else margin + length
            if places[place] >= 0:
                target, source = np.uint64(place * step), np.uint64(places[place] * step)
                for i in range(np.uint64(step)):
                    padded[target + i] = lines[line, source + i]
        for first in range(0, size, _BLOCK):
            a = b = c = d = zeros(padded)
            for k in range(len(taps)):
                at = first + k * step
                a = a + taps[k] * load(padded, at)
                b = b + taps[k] * load(padded, at + WIDTH)
                c = c + taps[k] * load(padded, at + 2 * WIDTH)
                d = d + taps[k] * load(padded, at + 3 * WIDTH)
            if first + _BLOCK <= size:
                for part, sums in enumerate((a, b, c, d)):
                    store(results, line * size + first + part * WIDTH, sums)
            else:
                for part, sums in enumerate((a, b, c, d)):
                    store(last, part * WIDTH, sums)
                for i in range(size - first):
                    results[line, np.uint64(first + i)] = last[i]
