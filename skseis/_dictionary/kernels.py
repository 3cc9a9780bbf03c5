"""The loops of the two atom updates. Codes come as the three arrays of the CSR form."""

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array

_ROWS_PER_PRODUCT = 128  # few enough to stay in cache until they are summed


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


@jit
def sum_by_nearest_atom(
    X: Array, atoms_by_column: Array, least_gain: float, gains: Array
) -> tuple[Array, Array]:
    """Add each row, with its sign, to the atom that fits it best; return the sums and counts.

    `gains` receives the energy that the atom explains, or 0 if that is `least_gain` or less.
    """
    size, n_atoms = atoms_by_column.shape
    sums, uses = np.zeros((n_atoms, size), X.dtype), np.zeros(n_atoms, np.int64)
    buffer, index_mask = np.empty((_ROWS_PER_PRODUCT, n_atoms), X.dtype), np.int32(1)
    while index_mask < n_atoms - 1:
        index_mask = np.int32(2 * index_mask + 1)
    value_mask = np.int32(0x7FFFFFFF ^ index_mask)
    for first in range(0, len(X), _ROWS_PER_PRODUCT):
        rows = X[first : first + _ROWS_PER_PRODUCT]
        correlations = np.dot(rows, atoms_by_column, buffer[: len(rows)])
        for row in range(len(rows)):
            packed = np.int32(0)  # the index goes in the low bits, so that max vectorises
            for atom in range(n_atoms):
                bits = np.float32(correlations[row, atom]).view(np.int32)
                packed = max(packed, np.int32((bits & value_mask) | atom))
            best = np.uint64(packed & index_mask)
            gain, sign = correlations[row, best] ** 2, np.sign(correlations[row, best])
            gains[first + row] = gain if gain > least_gain else 0
            if gain > least_gain:
                uses[best] += 1
                for column in range(size):
                    sums[best, column] += sign * rows[row, column]
    return sums, uses
