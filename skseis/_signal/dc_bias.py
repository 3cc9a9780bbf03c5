"""The DC bias: the constant that a recorder adds to a trace."""

import numpy as np

from skseis._accel.jit import jit
from skseis._signal.robust import divide, running_quantile
from skseis._typing import Array

_N_PARTS = 8  # of a trace: a constant shows in each
_SIGNIFICANCE = 6.0  # standard errors, with 7 degrees of freedom: once in 2,000 traces by chance
_PLAIN = 0.5  # of the quiet parts' rms: a smaller constant is just noise at zero frequency
_MANY_TRACES = 0.25  # if this share has a plain bias, the small ones are biases too
_PHYSICAL = 3.0  # times the traces' own biases: a larger running median is part of the data
_NEARBY_TRACES = 15


def dc_bias(X: Array, muted: Array) -> tuple[Array, Array]:
    """Return the constant to take off each trace, and how much of that a recorder added.

    One that continues from trace to trace, and far outweighs the rest, is no recorder's doing:
    the data is a velocity, an impedance or an envelope.
    """
    bias, own = np.zeros((2, *X.shape[:-1]))
    is_live = ~muted.all(axis=-1)
    if not is_live.any():
        return bias, own
    means, variances, counts = _parts(X, muted)[:, is_live.ravel()]
    # Weighted by inverse variance, so that a first break does not dominate the mean.
    spread = variances + 1e-6 * variances.max(axis=1, keepdims=True) + 1e-300
    weights = divide(counts / spread, (counts / spread).sum(axis=1, keepdims=True))
    rms = np.sqrt((weights * variances).sum(axis=1))

    def constant_in(values: Array) -> tuple[Array, Array]:
        mean = (weights * values).sum(axis=1)
        scatter = (weights * (values - mean[:, None]) ** 2).sum(axis=1)
        error = np.sqrt(scatter / np.maximum(np.count_nonzero(counts, axis=1) - 1, 1))
        return mean, np.abs(mean) > np.maximum(_SIGNIFICANCE * error, _PLAIN * rms)

    whole, is_plain = constant_in(means)
    if is_plain.mean() < _MANY_TRACES:
        bias[is_live] = own[is_live] = whole * is_plain
        return bias, own
    shared = running_quantile(whole, 0.5, _NEARBY_TRACES)
    if np.abs(shared).sum() <= _PHYSICAL * np.abs(whole - shared).sum():
        bias[is_live] = own[is_live] = whole
        return bias, own
    apart, is_apart = constant_in(means - running_quantile(means, 0.5, _NEARBY_TRACES))
    own[is_live] = apart * (is_apart & (np.abs(apart) > _PLAIN * np.ptp(means, axis=1)))
    bias[is_live] = np.median(shared) + own[is_live]  # a rougher one would pass for noise
    return bias, own


def _parts(X: Array, muted: Array) -> Array:
    """Return the mean, the variance and the count of the live samples in each part of a row."""
    rows, muted = (np.ascontiguousarray(a).reshape(-1, X.shape[-1]) for a in (X, muted))
    edges = np.linspace(0, rows.shape[1], 1 + np.clip(rows.shape[1] // 16, 1, _N_PARTS)).astype(int)
    moments = np.zeros((3, len(rows), len(edges) - 1))
    _find_moments(rows, muted.view(np.uint8), edges, moments)
    return moments


@jit
def _find_moments(rows: Array, muted: Array, edges: Array, moments: Array) -> None:
    """Leave at zero a part that is mostly muted."""
    for row in range(len(rows)):
        for part in range(len(edges) - 1):
            samples = range(np.uint64(edges[part]), np.uint64(edges[part + 1]))
            count = total = squares = 0.0
            for sample in samples:
                live = 1.0 - muted[row, sample]
                count, total = count + live, total + live * rows[row, sample]
            if 2 * count >= edges[part + 1] - edges[part]:
                mean = total / count
                for sample in samples:
                    squares += (1.0 - muted[row, sample]) * (rows[row, sample] - mean) ** 2
                moments[0, row, part], moments[1, row, part] = mean, squares / count
                moments[2, row, part] = count
