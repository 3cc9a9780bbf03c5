"""The loops of local similarity. Indices are unsigned, so that they vectorise."""

from skseis._accel.jit import jit
from skseis._typing import Array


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
