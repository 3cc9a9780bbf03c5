"""The DC bias: the constant that a recorder adds to a trace."""

from typing import Any

import numpy as np

from skseis._signal.robust import row_quantile
from skseis._typing import Array

_MOST_SAMPLES = 256  # of a trace, for its median
_UNGAINED = 4.0  # the mean deviation over the median one: 1.2 for noise, and 2 for a wavelet


def trace_bias(X: Array, muted: Array) -> tuple[Array, Array]:
    """Return each trace's DC bias and its median deviation from that, outside mutes, in float64.

    The mean is the more exact, but in an ungained trace the first break rules it, so there the
    median stands.
    """
    step = 1 + (X.shape[-1] - 1) // _MOST_SAMPLES
    some, live = X[..., ::step], ~muted[..., ::step] if muted.any() else None
    is_dead = muted[..., ::step].all(axis=-1)
    median = np.where(is_dead, 0, row_quantile(some, 0.5, live))
    deviation = np.where(is_dead, 0, row_quantile(np.abs(some - median[..., None]), 0.5, live))
    recorded: Any = ~muted if muted.any() else True
    counts = np.maximum(X.shape[-1] - muted.sum(axis=-1), 1)
    mean = np.sum(X, axis=-1, dtype=float, where=recorded) / counts
    spread = (
        np.sum(np.abs(X - mean[..., None].astype(X.dtype)), -1, np.float64, where=recorded) / counts
    )
    return np.where(spread > _UNGAINED * deviation, median, mean), deviation.astype(float)
