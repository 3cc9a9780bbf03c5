"""Robust statistics of powers, some of which were not recorded."""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, larger, load, smaller, store, where_less, whole_lanes, zeros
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


def running_quantile(values: Array, quantile: float, n_rows: int) -> Array:
    """Return a quantile over each `n_rows` neighbouring rows, which mirror at the ends."""
    if not values.size:
        return values.copy()
    before, n_columns = n_rows // 2, values[0].size
    period = max(2 * len(values) - 2, 1)
    rows = np.arange(-before, len(values) + n_rows - 1 - before) % period
    padded = np.zeros((len(rows), whole_lanes(n_columns)))
    padded[:, :n_columns] = values.reshape(-1, n_columns)[np.minimum(rows, period - rows)]
    _rank_runs(padded, int(quantile * n_rows), np.empty((n_rows + 1, WIDTH)))
    return padded[: len(values), :n_columns].astype(values.dtype).reshape(values.shape)


@jit
def _rank_runs(rows: Array, rank: int, ordered: Array) -> None:
    """Overwrite each row with that of this `rank` in the run that starts with it, by columns.

    `ordered` has a row more than a run. Without branches this is four times as fast as SciPy's
    `rank_filter`.
    """
    length, width = len(ordered) - 1, rows.shape[1]
    for column in range(0, width, WIDTH):
        infinity = zeros(rows) + np.inf
        for place in range(length + 1):
            store(ordered, place * WIDTH, infinity)
        leaving = infinity
        for row in range(len(rows)):
            entering, below = load(rows, row * width + column), -1 * infinity
            for at in range(0, length * WIDTH, WIDTH):
                here = load(ordered, at)
                kept = where_less(here, leaving, here, load(ordered, at + WIDTH))
                store(ordered, at, larger(below, smaller(kept, entering)))
                below = kept
            if row >= length - 1:
                first = (row - length + 1) * width + column
                leaving = load(rows, first)
                store(rows, first, load(ordered, rank * WIDTH))


def in_band_power(spectra: Array) -> Array:
    """Return the power of each spectrum where it has any: the mean, weighted by itself."""
    return divide(np.square(spectra).sum(axis=-1), spectra.sum(axis=-1))


def divide(top: Array, bottom: Array) -> Array:
    """Divide by a power, and give 0 where there is none."""
    return top / np.where(bottom > np.float64(1e-200), bottom, np.inf)
