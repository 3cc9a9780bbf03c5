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
def ksvd_sweep(
    X: Array, atoms: Array, sums: Array, starts: Array, indices: Array, values: Array
) -> None:
    """Move each atom in turn toward the leading singular vector of eqs. 6 and 7.

    With E the rows that use the atom, less their other atoms, one power step sets the atom along
    ``E.T @ coefficients`` and then the coefficients to ``E @ atom``. E is never formed: the first
    product follows from the `sums` of `weighted_sums`, and the second reads each row once.
    `values` is overwritten.
    """
    overlaps, bounds, rows, entries = _index_uses(starts, indices, values, len(atoms))
    for k in range(len(atoms)):
        overlaps[k, k] = 0
        pulled = sums[k] - np.dot(overlaps[k], atoms)
        norm = np.linalg.norm(pulled)
        if not norm > 0:
            continue
        atoms[k] = pulled / norm

        cosines = np.dot(atoms, atoms[k])
        cosines[k] = overlaps[k] = 0
        for use in range(bounds[k], bounds[k + 1]):
            row, value = np.uint64(rows[use]), X.dtype.type(0)
            code = range(np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)]))
            for column in range(X.shape[1]):
                value += X[row, column] * atoms[k, column]
            for entry in code:
                value -= values[entry] * cosines[np.uint64(indices[entry])]
            values[np.uint64(entries[use])] = value
            for entry in code:
                overlaps[k, np.uint64(indices[entry])] += value * values[entry]
        overlaps[k:, k] = overlaps[k, k:]


@jit
def _index_uses(
    starts: Array, indices: Array, values: Array, n_atoms: int
) -> tuple[Array, Array, Array, Array]:
    """Return ``codes.T @ codes``, and by atom: the bounds, row and CSR entry of each use.

    A row's last atom is left out, since no later update would see its new coefficient.
    """
    overlaps = np.zeros((n_atoms, n_atoms), values.dtype)
    last, counts = np.zeros(len(starts) - 1, indices.dtype), np.zeros(n_atoms + 1, np.int64)
    for row in range(len(last)):
        code = range(np.uint64(starts[row]), np.uint64(starts[row + 1]))
        for entry in code:
            atom, value = np.uint64(indices[entry]), values[entry]
            last[row] = max(last[row], indices[entry])
            counts[atom + np.uint64(1)] += 1
            for other in code:
                overlaps[atom, np.uint64(indices[other])] += value * values[other]
        counts[last[row] + 1] -= len(code) > 0

    bounds = np.cumsum(counts)
    filled = bounds.copy()
    rows, entries = np.empty(bounds[-1], starts.dtype), np.empty(bounds[-1], starts.dtype)
    for row in range(len(last)):
        for entry in range(starts[row], starts[row + 1]):
            atom = indices[entry]
            if atom != last[row]:
                rows[filled[atom]], entries[filled[atom]] = row, entry
                filled[atom] += 1
    return overlaps, bounds, rows, entries
