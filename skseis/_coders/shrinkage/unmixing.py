"""Independent component analysis by symmetric Newton steps (Kaplan, 2003, chs. 3 and 5).

scikit-learn's FastICA takes the same steps, but knows no noise, and has no safeguard for sources
that are nearly Gaussian, as most are here.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skseis._accel.threads import batches
from skseis._checks.callers import warn
from skseis._coders.shrinkage.negentropy import Measure
from skseis._signal.principal import orthogonalise
from skseis._typing import Array

# The largest share of the variance along any axis that is taken out as noise. Where a wavelet has
# no energy the share is 1, and the covariance of the signal would be singular or indefinite.
MOST_NOISE = 0.4

_SMALLEST_VARIANCE = 1e-12  # of the largest
_SHORTEST_STEP = 1 / 64  # of Newton's: six halvings with no gain mean a maximum
# Gains are small at a saddle too, halfway between two sources, but there they soon grow again.
_QUIET_STEPS = 3
_VALUES_IN_CACHE = 2**16  # 256 kB of float32


@dataclass(frozen=True)
class Unmixing:
    """The rows that turn mixtures into sources, least Gaussian first."""

    matrix: Array
    distances: Array
    n_iter: int


def unmix(
    X: Array,
    measure: Measure,
    *,
    noise_covariance: Array | None = None,
    max_iter: int,
    tol: float,
    rng: np.random.Generator,
) -> Unmixing:
    """Find the independent components of the rows of `X`, which may hold Gaussian noise."""
    X = X - X.mean(axis=0, dtype=float)
    whitener, noise = whiten(X.T @ X / len(X), noise_covariance)
    Z = (X @ whitener.T).astype(np.float32)
    # Drawn in the space of the mixtures, so that it does not depend on the signs of the whitener's
    # rows.
    rotation = orthogonalise(rng.standard_normal(whitener.shape) @ whitener.T)
    distances, target = newton_step(Z, rotation, noise, measure)
    step, last_gain, n_iter, n_quiet = 1.0, np.inf, 0, 0
    while step >= _SHORTEST_STEP and n_quiet < _QUIET_STEPS:
        if n_iter == max_iter:
            warn(
                f"ICA had not converged after {max_iter} iterations: raise max_iter or tol.",
                ConvergenceWarning,
            )
            break
        n_iter += 1
        trial = target if step == 1 else orthogonalise(rotation + step * (target - rotation))
        new_distances, new_target = newton_step(Z, trial, noise, measure)
        gain = new_distances.sum() - distances.sum()
        if gain < 0:
            step /= 2
            continue
        rotation, distances, target, step = trial, new_distances, new_target, min(1, 2 * step)
        n_quiet = n_quiet + 1 if gain <= min(tol * distances.sum(), last_gain) else 0
        last_gain = gain
    order = np.argsort(-distances, kind="stable")
    return Unmixing((rotation @ whitener)[order], distances[order], n_iter)


def whiten(covariance: Array, noise_covariance: Array | None) -> tuple[Array, Array]:
    """Return the matrix that whitens the signal (eq. 5.3), and the noise variances after it."""
    variances, axes = np.linalg.eigh(covariance)
    variances = np.maximum(variances, _SMALLEST_VARIANCE * variances[-1] or 1)
    whitener = axes.T / np.sqrt(variances)[:, None]
    if noise_covariance is None:
        return whitener, np.zeros(len(whitener))
    shares, axes = np.linalg.eigh(whitener @ noise_covariance @ whitener.T)
    shares = np.clip(shares, 0, MOST_NOISE)
    return axes.T @ whitener / np.sqrt(1 - shares)[:, None], shares / (1 - shares)


def newton_step(Z: Array, rotation: Array, noise: Array, measure: Measure) -> tuple[Array, Array]:
    """Return how far each source is from Gaussian, and the next rotation (eqs. 3.42 and 5.22).

    `Z` has one whitened sample to a row, and `noise` is the variance of the noise in each column.
    """
    # Eq. 5.13 leaves the width of the Gaussian free; here it is that of the noisy source.
    rows = rotation / np.sqrt(np.square(rotation) @ (1 + noise))[:, None]
    narrow_rows = rows.astype(Z.dtype)

    def add_up(batch: slice) -> Array:
        terms = measure(narrow_rows @ Z[batch].T)
        return np.array([np.column_stack([r, r2, r1 @ Z[batch]]) for r, r1, r2 in terms], float)

    blocks = batches(len(Z), max(256, _VALUES_IN_CACHE // len(rows)))
    means = reduce(np.add, map(add_up, blocks)) / len(Z)
    values, slopes, gradients = means[..., :1], means[..., 1:2], means[..., 2:]
    distances = np.linalg.norm(values, axis=0)
    weights = values / np.maximum(distances, 1e-30)
    target = np.sum(weights * (gradients - slopes * rows * (1 + noise)), axis=0)
    target *= np.where(np.sum(target * rotation, axis=1, keepdims=True) < 0, -1, 1)
    return distances[:, 0], orthogonalise(target)
