"""Two ways to the right singular vectors of a matrix that holds one section to a row."""

import math
import warnings

import numpy as np
from scipy.linalg import qr
from sklearn.exceptions import ConvergenceWarning

from skseis._core.amplitudes import unit_scale
from skseis._core.threads import batches, thread_imap, thread_map
from skseis._core.typing import Array
from skseis._eigensections import kernels

_COLUMNS_PER_TASK = 2048
_WELL_RESOLVED = 1e-3  # of the largest singular value; the Gram matrix squares this ratio


class GramSVD:
    """The SVD by way of the smaller Gram matrix (section 2.3), summed in float64."""

    def __init__(self, rows: Array, n_threads: int | None) -> None:
        self._is_wide = rows.shape[0] < rows.shape[1]
        self._matrix = rows if self._is_wide else rows.T
        self._blocks = batches(self._matrix.shape[1], _COLUMNS_PER_TASK)
        self._scale = unit_scale(rows)
        self._n_threads = n_threads if len(self._blocks) > 1 else 1
        energies, vectors = np.linalg.eigh(
            sum(thread_imap(self._gram, self._blocks, self._n_threads))
        )
        self._vectors = vectors.T[::-1]
        self.singular_values = self._scale * np.sqrt(np.maximum(energies[::-1], 0))

    def right_vectors(self, indices: Array) -> Array:
        """Return the chosen vectors as orthonormal rows."""
        if not self._is_wide or not len(indices):
            return self._vectors[indices] if len(indices) else self._no_vectors()
        left = self._vectors[: indices[-1] + 1]
        parts = thread_map(lambda block: left @ self._read(block), self._blocks, self._n_threads)
        weighted = np.hstack(parts)  # eq. 2.8
        values = self.singular_values[: len(left), None] / self._scale
        if values[-1] > _WELL_RESOLVED * values[0]:
            return weighted[indices] / values[indices]
        return orthonormal_rows(weighted)[indices]

    def _no_vectors(self) -> Array:
        return np.empty((0, self._matrix.shape[self._is_wide]))

    def _gram(self, block: slice) -> Array:
        columns = self._read(block)
        return columns @ columns.T

    def _read(self, block: slice) -> Array:
        return np.divide(self._matrix[:, block], self._scale, dtype=float)


def orthonormal_rows(rows: Array) -> Array:
    """Make each row a unit vector orthogonal to those before it, and keep its polarity."""
    basis, triangle = qr(rows.T, mode="economic", check_finite=False)
    return basis.T * np.where(np.diag(triangle) < 0, -1, 1)[:, None]


def oja_pass(
    rows: Array, order: Array, weights: Array, singular_values: Array, n_seen: int
) -> tuple[Array, Array]:
    """Return the weights and singular values of `n_seen` rows, updated by some more."""
    scale = max(unit_scale(rows), float(singular_values.max(initial=0)))
    weights, powers = np.array(weights, float, order="C"), (singular_values / scale) ** 2
    powers /= max(n_seen, 1)
    kernels.oja_steps(rows, order, scale, weights, powers, n_seen)
    return orthonormal_rows(weights), scale * np.sqrt(powers * (n_seen + len(order)))


def oja_svd(
    rows: Array, n_vectors: int, max_iter: int, tol: float, rng: np.random.Generator
) -> tuple[Array, Array, int]:
    """Pass over the rows until the network settles; return its vectors, values and passes."""
    live = np.flatnonzero(rows.any(axis=1))
    weights, values = np.zeros((n_vectors, rows.shape[1])), np.zeros(n_vectors)
    scale, energy = unit_scale(rows), 0.0
    for n_passes in range(1, max_iter + 1):
        n_seen = len(live) * (n_passes - 1)
        weights, values = oja_pass(rows, rng.permutation(live), weights, values, n_seen)
        outputs = np.divide(rows @ weights.T.astype(rows.dtype), scale, dtype=float)
        previous, energy = energy, float(np.square(outputs).sum())
        if math.isclose(energy, previous, rel_tol=tol):
            break
    else:
        warnings.warn(
            f"Oja's rule had not settled after {max_iter} passes: raise max_iter or tol.",
            ConvergenceWarning,
            stacklevel=2,
        )
    # The network finds the subspace sooner than the axes within it, which the outputs give.
    _, values, rotation = np.linalg.svd(outputs, full_matrices=False)
    return rotation @ weights, scale * values, n_passes
