"""The loops of the two atom updates. Codes come as the three arrays of the CSR form."""

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array


@jit
def weighted_sums(X: Array, starts: Array, indices: Array, values: Array, n_atoms: int) -> Array:
    """Return ``codes.T @ X``: the sum of each atom's rows, weighted by their coefficients."""
    sums = np.zeros((n_atoms, X.shape[1]), X.dtype)
    for row in range(len(X)):
        for entry in range(starts[row], starts[row + 1]):
            atom, value = np.uint64(indices[entry]), values[entry]
            for column in range(X.shape[1]):
                sums[atom, column] += value * X[row, column]
    return sums


@jit
def code_overlaps(starts: Array, indices: Array, values: Array, n_atoms: int) -> Array:
    """Return ``codes.T @ codes``."""
    overlaps = np.zeros((n_atoms, n_atoms), values.dtype)
    for row in range(len(starts) - 1):
        code = range(np.uint64(starts[row]), np.uint64(starts[row + 1]))
        for entry in code:
            atom, value = np.uint64(indices[entry]), values[entry]
            for other in code:
                overlaps[atom, np.uint64(indices[other])] += value * values[other]
    return overlaps
