"""Robust statistics of powers, some of which were not recorded."""

import numpy as np
from scipy import ndimage

from skseis._core.typing import Array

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


def winsorised_mean(powers: Array, weights: Array) -> Array:
    """Average each row of positive `powers`, with values far above the rest cut back."""
    mean = np.exp(np.log(powers) @ weights / weights.sum())
    for _ in range(_ROUNDS):
        mean = np.minimum(powers, _OUTLIER * mean[:, None]) @ weights / weights.sum()
    return mean


def running_quantile(values: Array, quantile: float, n_rows: int) -> Array:
    """Return a quantile over each `n_rows` neighbouring rows, which mirror at the ends."""
    before = n_rows // 2
    rows = np.pad(np.arange(len(values)), (before, n_rows - 1 - before), "reflect")
    # SciPy's one-dimensional rank filter is many times faster than its general one.
    lines = np.ascontiguousarray(values[rows].T)
    ranked = ndimage.rank_filter(lines.ravel(), int(quantile * n_rows), n_rows)
    return ranked.reshape(lines.shape).T[n_rows // 2 : n_rows // 2 + len(values)]


def in_band_power(spectra: Array) -> Array:
    """Return the power of each spectrum where it has any: the mean, weighted by itself."""
    return divide(np.square(spectra).sum(axis=-1), spectra.sum(axis=-1))


def divide(top: Array, bottom: Array) -> Array:
    """Divide by a power, and give 0 where there is none."""
    return top / np.where(bottom > np.float64(1e-200), bottom, np.inf)
