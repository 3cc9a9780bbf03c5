"""Robust statistics of powers, some of which were not recorded."""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, larger, load, smaller, store, where_less, zeros
from skseis._typing import Array

_OUTLIER = 2.5  # times the mean: cuts a chi-squared with 12 degrees of freedom 3 times in 1,000
_ROUNDS = 3


def row_quantile(values: Array, quantile: float, live: Array | None = None) -> Array:
    """Return a quantile of the `live` values along the last axis; infinity if there are none."""
    if live is None:
        rank = int(quantile * values.shape[-1])
        return np.partition(values, rank)[..., rank]
    ordered = np.sort(np.where(live, values, np.inf))
    ranks = (quantile * live.sum(axis=-1, keepdims=True)).astype(int)
    return np.take_along_axis(ordered, ranks, axis=-1)[..., 0]


def median(values: Array) -> Array:
    """Return the median along the last axis, by a sort: that vectorises, unlike `numpy.median`."""
    ordered, length = np.sort(np.ascontiguousarray(values)), values.shape[-1]
    return (ordered[..., (length - 1) // 2] + ordered[..., length // 2]) / 2


def winsorised_mean(powers: Array, weights: Array) -> Array:
    """Average each row of positive `powers`, with values far above the rest cut back."""
    mean = np.exp(np.log(powers) @ weights / weights.sum())
    for _ in range(_ROUNDS):
        mean = np.minimum(powers, _OUTLIER * mean[:, None]) @ weights / weights.sum()
    return mean


def running_quantile(values: Array, quantile: float, n_rows: int, beyond: int = 0) -> Array:
    """Return a quantile over each `n_rows` neighbouring rows, which mirror at the ends.

    The result reaches so many rows `beyond` each end.
    """
    if not values.size:
        return values.copy()
    rows = np.ascontiguousarray(values, float).reshape(len(values), -1)
    ranked = _rank_runs(rows, int(quantile * n_rows), n_rows, beyond)
    return ranked.astype(values.dtype, copy=False).reshape(-1, *values.shape[1:])


@jit
def _rank_runs(rows: Array, rank: int, length: int, beyond: int) -> Array:
    """Return the value of this `rank` in the run of this `length` around each row, by columns.

    Without branches this is four times as fast as SciPy's `rank_filter`.
    """
    n_rows, n_columns = rows.shape
    result = np.empty((n_rows + 2 * beyond, n_columns))
    period = max(2 * n_rows - 2, 1)
    mirrored, ordered = np.zeros((len(result) + length - 1, WIDTH)), np.empty((length + 1, WIDTH))
    infinity = zeros(rows) + np.inf
    for column in range(0, n_columns, WIDTH):
        count = min(WIDTH, n_columns - column)
        for row in range(len(mirrored)):
            source = row - length // 2 - beyond
            if source < 0 or source >= n_rows:
                source = min(source % period, period - source % period)
            for i in range(count):
                mirrored[row, i] = rows[np.uint64(source), np.uint64(column + i)]
        for place in range(length + 1):
            store(ordered, place * WIDTH, infinity)
        leaving = infinity
        for row in range(len(mirrored)):
            entering, below = load(mirrored, row * WIDTH), -1 * infinity
            for at in range(0, length * WIDTH, WIDTH):
                here = load(ordered, at)
                kept = where_less(here, leaving, here, load(ordered, at + WIDTH))
                store(ordered, at, larger(below, smaller(kept, entering)))
                below = kept
            if row >= length - 1:
                first = row - length + 1
                leaving = load(mirrored, first * WIDTH)
                for i in range(count):
                    result[np.uint64(first), np.uint64(column + i)] = ordered[np.uint64(rank), i]
    return result


def in_band_power(spectra: Array) -> Array:
    """Return the power of each spectrum where it has any: the mean, weighted by itself."""
    return divide(np.square(spectra).sum(axis=-1), spectra.sum(axis=-1))


def divide(top: Array, bottom: Array) -> Array:
    """Divide by a power, and give 0 where there is none."""
    return top / np.where(bottom > np.float64(1e-200), bottom, np.inf)
