"""Quantiles and ratios of powers, some of which were not recorded."""

import numpy as np

from skseis._core.typing import Array


def row_quantile(values: Array, quantile: float, live: Array | None = None) -> Array:
    """Return a quantile of the `live` values along the last axis; infinity if there are none."""
    if live is None:
        rank = int(quantile * values.shape[-1])
        return np.partition(values, rank)[..., rank]
    ordered = np.sort(np.where(live, values, np.inf))
    ranks = (quantile * live.sum(axis=-1, keepdims=True)).astype(int)
    return np.take_along_axis(ordered, ranks, axis=-1)[..., 0]


def divide(top: Array, bottom: Array) -> Array:
    """Divide by a power, and give 0 where there is none."""
    return top / np.where(bottom > 1e-200, bottom, np.inf)
