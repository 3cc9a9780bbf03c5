"""Batch orthogonal matching pursuit in the Gram domain.

The residual is never formed. Each chosen atom is orthogonalised against the earlier ones, which
grows an LDL' (root-free Cholesky) factor of their Gram matrix by one row, and only the residual's
correlations with the atoms are updated.
"""

import numpy as np

from skseis._core.jit import inner_jit, jit
from skseis._core.typing import Array

ROWS_PER_PRODUCT = 256  # few enough for their correlations to stay in cache


@jit
def pursue(
    X: Array,
    atoms_by_column: Array,
    gram: Array,
    max_atoms: int,
    tol: float,
    least_gain: float,
    indices: Array,
    values: Array,
    counts: Array,
    errors: Array,
) -> int:
    """Code the rows of `X` over unit-norm atoms, and return the number of coefficients.

    A row stops at `max_atoms`, at a residual energy of `tol`, or before an atom that would lower
    that energy by `least_gain` or less. `indices` and `values` receive the codes end to end,
    `counts` the length of each code and `errors` the energy of each residual.
    """
    n_atoms = len(gram)
    real = X.dtype.type
    eps = np.finfo(X.dtype).eps
    index_bits = 0
    while 1 << index_bits < n_atoms:
        index_bits += 1
    index_mask = np.int32((1 << index_bits) - 1)
    value_mask = np.int32(0x7FFFFFFF ^ index_mask)

    buffer = np.empty((ROWS_PER_PRODUCT, n_atoms), X.dtype)
    # Row j holds every atom's correlation with the j-th chosen atom, once orthogonalised.
    basis = np.empty((max_atoms, n_atoms), X.dtype)
    factor = np.empty((max_atoms, max_atoms), X.dtype)
    inverse_pivots = np.empty(max_atoms, X.dtype)
    end = 0
    for first in range(0, len(X), ROWS_PER_PRODUCT):
        rows = X[first : first + ROWS_PER_PRODUCT]
        correlations = np.dot(rows, atoms_by_column, buffer[: len(rows)])
        for row in range(len(rows)):
            error = 0.0
            for column in range(rows.shape[1]):
                error += np.float64(rows[row, column]) ** 2
            negligible = (8 * eps) ** 2 * error
            # Atoms are ranked in float32, whose range float64 data may exceed.
            unit = real(1) if X.itemsize == 4 else real(error**-0.5)
            size, packed = 0, np.int32(0)
            for atom in range(n_atoms):
                packed = max(packed, _pack(correlations[row, atom] * unit, atom, value_mask))
            while size < max_atoms and error > tol:
                best = np.uint64(packed & index_mask)
                correlation = correlations[row, best]
                pivot = real(1)
                for j in range(size):
                    factor[size, j] = basis[j, best] * inverse_pivots[j]
                    pivot -= factor[size, j] * basis[j, best]
                if pivot <= 64 * eps:
                    break  # the atom depends on those already chosen
                if np.float64(correlation) ** 2 <= max(negligible, least_gain * pivot):
                    break
                inverse_pivots[size] = real(1) / pivot
                step = correlation * inverse_pivots[size]
                error -= np.float64(step) * correlation
                indices[end + size], values[end + size] = best, step

                if size + 1 < max_atoms and error > tol:
                    # Earlier atoms are taken out two at a time, which halves the stores.
                    if size % 2:
                        weight = factor[size, 0]
                        for atom in range(n_atoms):
                            basis[size, atom] = gram[best, atom] - weight * basis[0, atom]
                    else:
                        for atom in range(n_atoms):
                            basis[size, atom] = gram[best, atom]
                    for j in range(size % 2, size, 2):
                        one, two = factor[size, j], factor[size, j + 1]
                        for atom in range(n_atoms):
                            basis[size, atom] -= one * basis[j, atom] + two * basis[j + 1, atom]
                    packed = np.int32(0)
                    for atom in range(n_atoms):
                        left = correlations[row, atom] - step * basis[size, atom]
                        correlations[row, atom] = left
                        packed = max(packed, _pack(left * unit, atom, value_mask))
                size += 1

            # Back substitution turns steps along orthogonal directions into coefficients.
            for j in range(size - 1, 0, -1):
                for i in range(j):
                    values[end + i] -= factor[j, i] * values[end + j]
            counts[first + row], errors[first + row] = size, max(error, 0.0)
            end += size
    return end


@inner_jit
def _pack(correlation: float, atom: int, value_mask: np.int32) -> np.int32:
    """Put the index in the low bits of the magnitude, so that a vectorised max finds the best."""
    return np.int32((np.float32(correlation).view(np.int32) & value_mask) | atom)
