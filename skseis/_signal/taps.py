"""Short filters along any axis, several times faster than `scipy.ndimage` on float32."""

from collections.abc import Sequence
from functools import lru_cache
from math import prod
from typing import Any, Literal, TypeAlias

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import WIDTH, load, store, zeros
from skseis._typing import Array, Shape

Mode: TypeAlias = Literal["constant", "edge", "reflect", "symmetric"]  # as `numpy.pad` names them
_Filters: TypeAlias = tuple[tuple[int, tuple[float, ...], int], ...]  # each (axis, taps, before)

_GAUSSIAN_REACH = 2.5  # standard deviations, which hold 99% of the weight
_BLOCK = 4 * WIDTH  # values that are summed at a time, which hides the latency of each sum
_BATCH = 2048  # values that are padded at a time: reading what was only just written is slow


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
    before = len(taps) // 2 if before is None else before
    X = np.ascontiguousarray(X)
    return _run(
        X, _plan(X.shape, X.dtype, mode, ((axis % X.ndim, tuple(taps.tolist()), before),)), out
    )


def gaussian(X: Array, sigmas: Sequence[float], mode: Mode, out: Array | None = None) -> Array:
    """Smooth the last axes, each by a Gaussian of so many samples."""
    X = np.ascontiguousarray(X)
    filters = _gaussians(X.ndim, tuple(sigmas))
    return _run(X, _plan(X.shape, X.dtype, mode, filters), out)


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
    X, filters = np.ascontiguousarray(X), []
    for axis, (taps, length) in enumerate(zip(weights, X.shape, strict=True)):
        if (reach := len(taps) // 2) > length:  # the reflected axis repeats, so far taps fold back
            lags = (np.arange(-reach, reach + 1) + length) % (2 * length)
            taps = np.bincount(lags, taps, 2 * length + 1)
        filters.append((axis, tuple(taps.tolist()), len(taps) // 2))
    return _run(X, _plan(X.shape, X.dtype, "symmetric", tuple(filters)), out)


@lru_cache(maxsize=64)
def _gaussians(n_axes: int, sigmas: tuple[float, ...]) -> _Filters:
    filters = []
    for axis, sigma in enumerate(sigmas, n_axes - len(sigmas)):
        if reach := int(_GAUSSIAN_REACH * sigma + 0.5):
            taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
            filters.append((axis, tuple(taps / taps.sum()), reach))
    return tuple(filters) or ((0, (1.0,), 0),)


@lru_cache(maxsize=128)
def _plan(shape: Shape, dtype: Any, mode: Mode, filters: _Filters) -> tuple[Array, Array, Array]:
    """Return the arguments of `_correlate` that the values do not change."""
    real, sizes, margins = np.finfo(dtype).dtype, [], []
    for axis, taps, before in filters:
        length, step = shape[axis], prod(shape[axis + 1 :]) * dtype.itemsize // real.itemsize
        places = np.pad(np.arange(1, length + 1), (before, len(taps) - 1 - before), mode) - 1
        margins += [*places[:before], *places[before + length :], -1]
        sizes.append((length, step, len(taps), before))
    return (
        np.array(sizes),
        np.array([t for _, taps, _ in filters for t in taps], real),
        np.array(margins),
    )


def _run(X: Array, plan: tuple[Array, Array, Array], out: Array | None) -> Array:
    result, real = np.empty_like(X) if out is None else out, plan[1].dtype
    if X.size:
        _correlate(X.reshape(-1).view(real), *plan, result.reshape(-1).view(real))
    return result


@jit
def _correlate(values: Array, sizes: Array, taps: Array, margins: Array, results: Array) -> None:
    """Run some filters in turn, each along lines whose places lie a fixed `step` apart.

    Each row of `sizes` is (length, step, n_taps, before). The filters' `taps` lie end to end, as do
    their `margins`: the place that each value beyond the ends copies, or -1 for a zero.
    """
    first_tap = 0
    for number in range(len(sizes)):
        length, step, n_taps, before = sizes[number]
        size, pitch = length * step, (length + n_taps - 1) * step
        n_lines, n_at_once = len(values) // size, 1 + _BATCH // pitch
        padded = np.empty(n_at_once * pitch + 2 * _BLOCK, values.dtype)
        spare = len(padded) - _BLOCK
        for first_line in range(0, n_lines, n_at_once):
            start, count = first_line * size, min(n_at_once, n_lines - first_line)
            for line in range(count):
                _copy(values, start + line * size, padded, line * pitch + before * step, size)
            for margin in range(n_taps - 1):
                source = margins[first_tap + margin] * step
                target = (margin if margin < before else margin + length) * step
                for line in range(count):
                    at = line * pitch + target
                    if source < 0:
                        for i in range(step):
                            padded[np.uint64(at + i)] = 0
                    elif step == 1:
                        padded[np.uint64(at)] = values[np.uint64(start + line * size + source)]
                    else:
                        _copy(values, start + line * size + source, padded, at, step)
            for i in range(_BLOCK):
                padded[count * pitch + i] = 0
            for line in range(count):
                for first in range(0, size, _BLOCK):
                    a = b = c = d = zeros(padded)
                    for k in range(n_taps):
                        source, tap = (
                            line * pitch + first + k * step,
                            taps[np.uint64(first_tap + k)],
                        )
                        a = a + tap * load(padded, source)
                        b = b + tap * load(padded, source + WIDTH)
                        c = c + tap * load(padded, source + 2 * WIDTH)
                        d = d + tap * load(padded, source + 3 * WIDTH)
                    target = start + line * size + first
                    # A block may run over into a later line of the batch, which then overwrites it.
                    if target + _BLOCK <= start + count * size:
                        for part, sums in enumerate((a, b, c, d)):
                            store(results, target + part * WIDTH, sums)
                    else:
                        for part, sums in enumerate((a, b, c, d)):
                            store(padded, spare + part * WIDTH, sums)
                        _copy(padded, spare, results, target, min(size - first, _BLOCK))
        values, first_tap = results, first_tap + n_taps


@inner_jit
def _copy(source: Array, first: int, target: Array, at: int, count: int) -> None:
    if count < WIDTH:
        for i in range(count):
            target[np.uint64(at + i)] = source[np.uint64(first + i)]
    else:
        for i in range(0, count, WIDTH):
            last = min(i, count - WIDTH)
            store(target, at + last, load(source, first + last))
