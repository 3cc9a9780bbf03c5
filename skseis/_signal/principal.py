"""The principal axes of a set of rows, and the white noise that lies along all of them."""

import numpy as np

from skseis._accel.memory import require_memory
from skseis._typing import Array

_SQUARE_COPIES = 5  # in float64: the covariance, its eigenvectors, and LAPACK's work space


def require_square_matrices(row_length: int) -> None:
    """Refuse rows so long that a basis of them would not fit in memory."""
    require_memory(
        8 * _SQUARE_COPIES * row_length**2,
        f"A basis for rows of {row_length:,} values",
        "pass small patches, as PatchExtractor cuts them, or use PatchDenoiser",
    )


def principal_axes(rows: Array) -> tuple[Array, Array]:
    """Return the mean square of the rows along each principal axis, largest first, and the axes."""
    require_square_matrices(rows.shape[1])
    powers, axes = np.linalg.eigh((rows.T @ rows).astype(float) / len(rows))
    # Otherwise rounding would decide the polarity of each axis.
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return np.maximum(powers[::-1], 0), axes.T[::-1]


def plateau_variance(powers: Array, n_rows: int) -> float:
    """Estimate the variance of white noise from the median of the principal `powers`."""
    rank, longer = sorted([n_rows, len(powers)])
    # The median of the Marchenko-Pastur law is close to 1 - aspect / 3.
    return float(np.median(powers[:rank])) * n_rows / (longer - rank / 3)


def orthogonalise(matrix: Array) -> Array:
    """Return the orthogonal matrix nearest to a square one: the solution of Procrustes' problem."""
    left, _, right = np.linalg.svd(matrix)
    return left @ right
