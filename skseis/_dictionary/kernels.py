"""The loops of the two atom updates."""

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array


@jit
def subtract_codes(
    X: Array, atoms: Array, starts: Array, indices: Array, values: Array, residuals: Array
) -> None:
    """Write ``X - codes @ atoms`` to `residuals`, for codes in CSR form."""
    for row in range(len(X)):
        for column in range(X.shape[1]):
            residuals[row, column] = X[row, column]
        for entry in range(starts[row], starts[row + 1]):
            atom, value = np.uint64(indices[entry]), values[entry]
            for column in range(X.shape[1]):
                residuals[row, column] -= value * atoms[atom, column]


@jit
def ksvd_sweep(
    residuals: Array, atoms: Array, starts: Array, users: Array, values: Array, n_steps: int
) -> None:
    """Replace each atom and its coefficients in turn by the leading singular pair (eqs. 6, 7).

    The codes come in CSC form. The matrix of eq. 6 has a row ``residual + value * atom`` for each
    user of the atom. It is never formed, and `n_steps` power iterations stand in for its SVD.
    """
    real = residuals.dtype.type
    n_features = residuals.shape[1]
    pulled = np.empty(n_features, residuals.dtype)
    for k in range(len(atoms)):
        old, new = atoms[k].copy(), atoms[k]
        for _ in range(n_steps):
            cosine, along_old = np.dot(old, new), real(0)
            pulled[:] = 0
            for entry in range(starts[k], starts[k + 1]):
                row = np.uint64(users[entry])
                weight = values[entry] * cosine
                for column in range(n_features):
                    weight += residuals[row, column] * new[column]
                for column in range(n_features):
                    pulled[column] += weight * residuals[row, column]
                along_old += weight * values[entry]
            pulled += along_old * old
            norm = np.linalg.norm(pulled)
            if norm > 0:
                new[:] = pulled / norm

        cosine = np.dot(old, new)
        for entry in range(starts[k + 1] - 1, starts[k] - 1, -1):  # the last rows are in cache
            row, before = np.uint64(users[entry]), values[entry]
            after = before * cosine
            for column in range(n_features):
                after += residuals[row, column] * new[column]
            for column in range(n_features):
                residuals[row, column] += before * old[column] - after * new[column]
            values[entry] = after


@jit
def signed_sums(X: Array, starts: Array, indices: Array, values: Array, n_atoms: int) -> Array:
    """Sum the rows that use each atom, each with the sign of its coefficient."""
    sums = np.zeros((n_atoms, X.shape[1]), X.dtype)
    for row in range(len(X)):
        for entry in range(starts[row], starts[row + 1]):
            atom, sign = np.uint64(indices[entry]), np.sign(values[entry])
            for column in range(X.shape[1]):
                sums[atom, column] += sign * X[row, column]
    return sums
