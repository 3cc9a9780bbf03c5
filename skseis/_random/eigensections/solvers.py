"""Two ways to the right singular vectors of a matrix that holds one section to a row."""

import math

import numpy as np
from scipy.linalg import qr
from sklearn.exceptions import ConvergenceWarning

from skseis._accel.memory import require_memory
from skseis._accel.threads import batches, thread_imap, thread_map
from skseis._checks.callers import warn
from skseis._random.eigensections import kernels
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_COLUMNS_PER_TASK = 2048  # enough for BLAS to run at speed, and a small copy in float64
_SPARE_NEURONS = 2  # without them the last neuron hesitates between close singular values
_GRAM_COPIES = 4  # the matrix, its eigenvectors, and two for LAPACK's work space
_WELL_RESOLVED = 1e-3  # of the largest singular value; the Gram matrix squares this ratio


class GramSVD:
    """The SVD by way of the smaller Gram matrix (section 2.3), summed in float64."""

    def __init__(self, rows: Array, n_threads: int | None) -> None:
        self._is_wide = rows.shape[0] < rows.shape[1]
        self._matrix = rows if self._is_wide else rows.T
        require_memory(
            _GRAM_COPIES * 8 * len(self._matrix) ** 2,
            f"The singular values of {len(rows):,} sections",
            "lower max_samples",
        )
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
        if not self._is_wide:
            return self._vectors[indices]
        if not len(indices):
            return np.empty((0, self._matrix.shape[1]))
        left = self._vectors[: indices[-1] + 1]
        parts = thread_map(lambda block: left @ self._read(block), self._blocks, self._n_threads)
        weighted = np.hstack(parts)  # eq. 2.8
        values = self.singular_values[: len(left), None] / self._scale
        if values[-1] > _WELL_RESOLVED * values[0]:
            return weighted[indices] / values[indices]
        return orthonormal_rows(weighted)[indices]

    def _gram(self, block: slice) -> Array:
        columns = self._read(block)
        return columns @ columns.T

    def _read(self, block: slice) -> Array:
        return np.divide(self._matrix[:, block], self._scale, dtype=float)


def orthonormal_rows(rows: Array) -> Array:
    """Make each row a unit vector orthogonal to those before it, and keep its polarity."""
    basis, triangle = qr(rows.T, mode="economic", check_finite=False)
    return basis.T * np.where(np.diag(triangle) < 0, -1, 1)[:, None]


def oja_svd(
    rows: Array, n_vectors: int, max_iter: int, tol: float, rng: np.random.Generator
) -> tuple[Array, Array, int]:
    """Pass over the rows until the network settles; return its vectors, values and passes."""
    live = np.flatnonzero(rows.any(axis=1))
    n_neurons = min(n_vectors + _SPARE_NEURONS, *rows.shape)
    weights, powers = np.zeros((n_neurons, rows.shape[1])), np.zeros(n_neurons)
    scale, energy = unit_scale(rows), 0.0
    for n_passes in range(1, max_iter + 1):
        n_seen = len(live) * (n_passes - 1)
        kernels.oja_steps(rows, rng.permutation(live), scale, weights, powers, n_seen)
        weights = np.ascontiguousarray(orthonormal_rows(weights))
        outputs = np.divide(rows @ weights.T.astype(rows.dtype), scale, dtype=float)
        # The network finds the subspace sooner than the axes within it, which the outputs give.
        left, values, _ = np.linalg.svd(outputs, full_matrices=False)
        previous, energy = energy, float(np.square(values[:n_vectors]).sum())
        if math.isclose(energy, previous, rel_tol=tol):
            break
    else:
        warn(
            f"Oja's rule had not settled after {max_iter} passes: raise max_iter or tol.",
            ConvergenceWarning,
        )
    vectors = left[:, :n_vectors].T.astype(rows.dtype) @ rows  # eq. 2.8
    return orthonormal_rows(vectors.astype(float) / scale), scale * values[:n_vectors], n_passes
