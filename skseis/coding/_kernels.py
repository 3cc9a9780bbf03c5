"""Batch orthogonal matching pursuit in the Gram domain.

The residual is never formed. Each chosen atom is orthogonalised against the earlier ones, which
grows an LDL' (root-free Cholesky) factor of their Gram matrix by one row, and only the residual's
correlations with the atoms are updated.
"""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, highest, larger, load, store, tag_of, tagged, zeros
from skseis._accel.products import multiply
from skseis._typing import Array

ROWS_PER_PRODUCT = 120  # whole blocks of a product, whose correlations stay in cache


@jit
def pursue(
    X: Array,
    panels: Array,
    gram: Array,
    mask: int,
    max_atoms: int,
    tol: float,
    least_gain: float,
    starts: Array,
    indices: Array,
    values: Array,
    errors: Array,
) -> int:
    """Code the rows of `X` over unit-norm atoms, and return the number of coefficients.

    A row stops at `max_atoms`, at a residual energy of `tol`, or before an atom that would lower
    that energy by `least_gain` or less. `indices` and `values` receive the codes end to end,
    `starts` where each next begins, and `errors` the energy of each residual. Zeros pad the atoms
    to whole lanes, and `mask` is their `tag_mask`. They come as `as_panels` gives them, or as one
    panel for BLAS.
    """
    n_atoms = len(gram)
    real = X.dtype.type
    eps = np.finfo(X.dtype).eps

    correlations = np.empty((ROWS_PER_PRODUCT, n_atoms), X.dtype)
    # Row j holds every atom's correlation with the j-th chosen atom, once orthogonalised.
    basis = np.empty((max_atoms, n_atoms), X.dtype)
    factor = np.empty((max_atoms, max_atoms), X.dtype)
    inverse_pivots = np.empty(max_atoms, X.dtype)
    end = 0
    for first in range(0, len(X), ROWS_PER_PRODUCT):
        rows = X[first : first + ROWS_PER_PRODUCT]
        if len(panels) == 1:
            np.dot(rows, panels[0], correlations[: len(rows)])
        else:
            multiply(rows, panels, correlations, len(panels), WIDTH)
        for row in range(len(rows)):
            error = 0.0
            for column in range(rows.shape[1]):
                error += np.float64(rows[row, column]) ** 2
            negligible = (8 * eps) ** 2 * error
            size, own, leaders = 0, row * n_atoms, zeros(X)
            for atom in range(0, n_atoms, WIDTH):
                leaders = larger(leaders, tagged(load(correlations, own + atom), atom, mask))
            while size < max_atoms and error > tol:
                best = tag_of(highest(leaders), mask)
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
                    leaders = zeros(X)
                    for atom in range(0, n_atoms, WIDTH):
                        direction = load(gram, best * n_atoms + atom)
                        for j in range(size):
                            earlier = load(basis, j * n_atoms + atom)
                            direction = direction - factor[size, j] * earlier
                        left = load(correlations, own + atom) - step * direction
                        store(basis, size * n_atoms + atom, direction)
                        store(correlations, own + atom, left)
                        leaders = larger(leaders, tagged(left, atom, mask))
                size += 1

            # Back substitution turns steps along orthogonal directions into coefficients.
            for j in range(size - 1, 0, -1):
                for i in range(j):
                    values[end + i] -= factor[j, i] * values[end + j]
            end += size
            starts[first + row + 1], errors[first + row] = end, max(error, 0.0)
    return end
