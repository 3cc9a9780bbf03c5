"""The loops of local similarity. Indices are unsigned, so that they vectorise."""

import numpy as np

from skseis._core.jit import inner_jit, jit
from skseis._core.typing import Array

TAPS_PER_PASS = 6


@jit
def smooth_across(X: Array, weights: Array, sources: Array, out: Array) -> None:
    """Filter the middle of three axes: ``out[:, i]`` sums ``weights[k] * X[:, sources[i + k]]``."""
    starts = sources * X.shape[2]
    for block in range(len(X)):
        values = X[block].ravel()
        for i in range(X.shape[1]):
            _weighted_sum(values, starts[i:], weights, out[block, i])


@jit
def smooth_along(X: Array, weights: Array, sources: Array) -> None:
    """Do the work of `smooth_across` on the last of two axes, in place."""
    padded, starts = np.empty(len(sources), X.dtype), np.arange(len(weights))
    first = np.uint64((len(sources) - X.shape[1] - TAPS_PER_PASS) // 2)
    last = first + np.uint64(X.shape[1])
    for row in range(len(X)):
        trace = X[row]
        for i in range(first):
            padded[i] = trace[sources[i]]
        for i in range(np.uint64(len(trace))):
            padded[first + i] = trace[i]
        for i in range(last, np.uint64(len(padded))):
            padded[i] = trace[sources[i]]
        _weighted_sum(padded, starts, weights, trace)


@inner_jit
def _weighted_sum(values: Array, starts: Array, weights: Array, out: Array) -> None:
    """Sum weighted runs of `values`, several to a pass so that `out` is stored less often."""
    for i in range(len(out)):
        out[i] = 0
    for k in range(0, len(weights), TAPS_PER_PASS):
        a, b, c = np.uint64(starts[k]), np.uint64(starts[k + 1]), np.uint64(starts[k + 2])
        d, e, f = np.uint64(starts[k + 3]), np.uint64(starts[k + 4]), np.uint64(starts[k + 5])
        wa, wb, wc = weights[k], weights[k + 1], weights[k + 2]
        wd, we, wf = weights[k + 3], weights[k + 4], weights[k + 5]
        for j in range(np.uint64(len(out))):
            near = wa * values[a + j] + wb * values[b + j] + wc * values[c + j]
            out[j] += near + wd * values[d + j] + we * values[e + j] + wf * values[f + j]


@jit
def inner_product(a: Array, b: Array) -> float:
    """Return the sum of ``a * b``, gathered trace by trace in double precision."""
    total = 0.0
    for row in range(len(a)):
        partial = a.dtype.type(0)
        for j in range(a.shape[1]):
            partial += a[row, j] * b[row, j]
        total += partial
    return total


@jit
def turn(
    residual: Array,
    smoothed: Array,
    diagonal: Array,
    damping: float,
    momentum: float,
    direction: Array,
    rough: Array,
) -> float:
    """Make `direction` and its unsmoothed twin `rough` conjugate, and return the curvature."""
    real = residual.dtype.type
    kept, weight, curvature = real(momentum), real(damping), 0.0
    for row in range(len(residual)):
        along, twin, partial = direction[row], rough[row], real(0)
        for j in range(len(along)):
            along[j] = smoothed[row, j] + kept * along[j]
        for j in range(len(along)):
            twin[j] = residual[row, j] + kept * twin[j]
        for j in range(len(along)):
            partial += along[j] * (diagonal[row, j] * along[j] + weight * twin[j])
        curvature += partial
    return curvature


@jit
def advance(
    direction: Array,
    rough: Array,
    diagonal: Array,
    damping: float,
    step: float,
    solution: Array,
    residual: Array,
) -> None:
    """Move `solution` one `step` along `direction`, and update its `residual`."""
    length, weight = residual.dtype.type(step), residual.dtype.type(damping)
    for row in range(len(residual)):
        for j in range(residual.shape[1]):
            along = direction[row, j]
            solution[row, j] += length * along
            residual[row, j] -= length * (diagonal[row, j] * along + weight * rough[row, j])
