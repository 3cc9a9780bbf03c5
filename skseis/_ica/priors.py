"""Shrinkage curves, each from a symmetric prior fitted to one noisy component.

Every function takes the sizes of the coefficients, one component to a column, in units of the
noise. It returns what a coefficient at each point of `GRID` shrinks to, one component to a row.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from skseis._core.typing import Array

SPACING = 1 / 8
GRID = SPACING * np.arange(257)

_HIGHEST_THRESHOLD = 6  # beyond this a threshold removes no more noise
_BANDWIDTH = 0.3
_RELATIVE_BANDWIDTH = 0.1  # large values are few and far apart, and need wider kernels
_VARIANCES = np.geomspace(1e-4, 1e8, 140)


def laplace_gauss(sizes: Array) -> Array:
    """Fit eq. 16 of Kaplan and Ulrych (2005) by Stein's unbiased estimate of its error.

    In these units its threshold is b and its gain 1 / (1 + a). Each point of the grid is tried as
    the threshold, and the best gain follows from it.
    """
    bins = _bins(sizes, np.floor)
    count, total, energy = (
        _histograms(bins, weights)[:, ::-1].cumsum(axis=1)[:, ::-1]
        for weights in (None, sizes, sizes**2)
    )
    kept_energy = energy - 2 * GRID * total + GRID**2 * count
    match = energy - GRID * total - count  # estimates the sum of clean * thresholded
    gains = np.clip(match / np.maximum(kept_energy, 1e-12), 0, 1)
    risks = gains**2 * kept_energy - 2 * gains * match
    best = risks[:, GRID <= _HIGHEST_THRESHOLD].argmin(axis=1, keepdims=True)
    return np.take_along_axis(gains, best, axis=1) * np.maximum(GRID - GRID[best], 0)


def normal_inverse_gaussian(sizes: Array) -> Array:
    """Return the posterior mean under a normal inverse Gaussian prior, fitted by its moments.

    The prior is a Gaussian whose variance follows an inverse Gaussian law.
    """
    power = np.mean(sizes**2, axis=0)
    variance = np.clip(power - 1, 1e-3, _VARIANCES[-1])[:, None]
    cumulant = np.mean(np.square(sizes**2), axis=0) - 3 * power**2  # noise adds nothing to it
    kurtosis = np.maximum(cumulant[:, None] / variance**2, 0.1)
    ratio = _VARIANCES / variance
    weights = softmax(-0.5 * np.log(ratio) - 1.5 * (ratio - 1) ** 2 / (kurtosis * ratio), axis=1)
    noisy = _VARIANCES[:, None] + 1
    likelihood = np.exp(-0.5 * GRID**2 / noisy) / np.sqrt(noisy)
    return GRID * (weights @ (likelihood * (1 - 1 / noisy))) / (weights @ likelihood)


def kernel_density(sizes: Array) -> Array:
    """Return the posterior mean y + p'(y) / p(y), where p is a kernel density of the noisy y."""
    counts = _histograms(_bins(sizes, np.rint), None)
    centres = np.concatenate([GRID, -GRID])[:, None]
    widths = np.hypot(_BANDWIDTH, _RELATIVE_BANDWIDTH * centres)
    offsets = (GRID - centres) / widths
    kernels = np.exp(-0.5 * np.minimum(offsets**2, 400)) / widths
    counts = np.tile(counts, 2)
    # A faint heavy tail leaves alone any value larger than those that were seen.
    tail = 1 / (1 + GRID**2)
    density = counts @ kernels + tail
    slope = -counts @ (kernels * offsets / widths) - 2 * GRID * tail**2
    curves = np.maximum.accumulate(np.clip(GRID + slope / density, 0, GRID), axis=1)
    curves[:, -1] = curves[:, -2] + SPACING
    return curves


PRIORS: dict[str, Callable[[Array], Array]] = {
    "laplace-gauss": laplace_gauss,
    "nig": normal_inverse_gaussian,
    "kde": kernel_density,
}


def _bins(sizes: Array, rounding: np.ufunc) -> Array:
    """Number the bins of all the columns in one sequence."""
    bins = rounding(np.minimum(sizes, GRID[-1]) / SPACING).astype(np.intp)
    return bins + len(GRID) * np.arange(sizes.shape[1])


def _histograms(bins: Array, weights: Array | None) -> Array:
    flat_weights = None if weights is None else weights.ravel()
    return np.bincount(bins.ravel(), flat_weights, bins.shape[1] * len(GRID)).reshape(-1, len(GRID))
