"""Shrinkage curves, each from a symmetric prior fitted to one noisy component.

Every function takes the sizes of the coefficients, one component to a column, in units of the
noise. It returns what a coefficient at each point of `GRID` shrinks to, one component to a row.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import gamma, gammainc, softmax

from skseis._typing import Array

SPACING = 1 / 8  # noise blurs every density over 1, so a curve is nearly straight over this
GRID = SPACING * np.arange(257)  # up to 32, where no prior shrinks by more than a few percent

_HIGHEST_THRESHOLD = 6  # beyond this a threshold removes no more noise
_BANDWIDTH = 0.3  # of the noise: a kernel this wide adds only 9% to its variance
_RELATIVE_BANDWIDTH = 0.1  # large values are few and far apart, and need wider kernels
_VARIANCES = np.geomspace(1e-4, 1e8, 140)  # from 40 dB below the noise to 80 dB above it
_LEAST_VARIANCE = 1e-3  # of the noise: less than 20,000 rows can tell from zero
_LEAST_KURTOSIS = 0.1  # below it, the variance spreads over less than a step of `_VARIANCES`
_FARTHEST_KERNEL = 20  # bandwidths: beyond this a kernel would be subnormal, which is slow
_SHAPES = (0.5, 1.0, 2.0)  # sparser than Laplace's law, Laplace's, and Gauss's
_STDS = 2.0 ** np.arange(-4, 8.5, 0.5)  # from far below the noise to far beyond the grid
_NOISE_REACH = 8  # standard deviations
_MIXTURE_ROUNDS = 1000  # a curve is then within 0.04 of the truth on a known law; 200 leave 0.1
_LEAST_SHARE = 1e-9  # keeps the wide components, so that unseen large values are not shrunk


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
    variance = np.clip(power - 1, _LEAST_VARIANCE, _VARIANCES[-1])[:, None]
    cumulant = np.mean(np.square(sizes**2), axis=0) - 3 * power**2  # noise adds nothing to it
    kurtosis = np.maximum(cumulant[:, None] / variance**2, _LEAST_KURTOSIS)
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
    kernels = np.exp(-0.5 * np.minimum(offsets**2, _FARTHEST_KERNEL**2)) / widths
    counts = np.tile(counts, 2)
    # A faint heavy tail leaves alone any value larger than those that were seen.
    tail = 1 / (1 + GRID**2)
    density = counts @ kernels + tail
    slope = -counts @ (kernels * offsets / widths) - 2 * GRID * tail**2
    return _with_unit_slope_beyond(np.clip(GRID + slope / density, 0, GRID))


def generalised_gaussian_mixture(sizes: Array) -> Array:
    """Return the posterior mean under a mixture of generalised Gaussians.

    Their shapes and widths are fixed, and their shares are fitted to the histogram of the noisy
    coefficients by expectation-maximisation.
    """
    densities, moments, chances = _noisy_generalised_gaussians()
    counts = _histograms(_bins(sizes, np.rint), None) / len(sizes)
    shares = np.full((len(counts), len(chances)), 1 / len(chances))
    for _ in range(_MIXTURE_ROUNDS):
        shares *= (counts / (shares @ chances)) @ chances.T
        shares += _LEAST_SHARE
    curves = np.clip((shares @ moments) / (shares @ densities), 0, GRID)
    return _with_unit_slope_beyond(curves)


@cache
def _noisy_generalised_gaussians() -> tuple[Array, Array, Array]:
    """Return p(y) and E[x | y] p(y) on `GRID`, and the chance of each bin, one law to a row.

    The clean x has a density in proportion to exp(-|x / a| ** shape), and y is x plus unit noise.
    """
    shapes, stds = (part.reshape(-1, 1) for part in np.meshgrid(_SHAPES, _STDS))
    widths = stds * np.sqrt(gamma(1 / shapes) / gamma(3 / shapes))
    step, reach = SPACING / 2, GRID[-1] + _NOISE_REACH
    clean = np.arange(-reach, reach + step / 2, step)
    edges = np.append(clean - step / 2, reach + step / 2)
    masses = np.diff(np.sign(edges) * gammainc(1 / shapes, np.abs(edges / widths) ** shapes)) / 2
    noise = np.exp(-0.5 * (GRID - clean[:, None]) ** 2) / np.sqrt(2 * np.pi)
    densities, moments = masses @ noise, (masses * clean) @ noise
    chances = densities * SPACING * np.where(GRID > 0, 2, 1)  # a bin holds both signs
    chances[:, -1] = np.maximum(1 - chances[:, :-1].sum(axis=1), 0)  # and the last, all beyond it
    return densities, moments, chances


PRIORS: dict[str, Callable[[Array], Array]] = {
    "laplace-gauss": laplace_gauss,
    "nig": normal_inverse_gaussian,
    "kde": kernel_density,
    "mogg": generalised_gaussian_mixture,
}


def _with_unit_slope_beyond(curves: Array) -> Array:
    """Make the `curves` rise, and shrink by no more beyond `GRID` than at its end."""
    curves = np.maximum.accumulate(curves, axis=1)
    curves[:, -1] = curves[:, -2] + SPACING
    return curves


def _bins(sizes: Array, rounding: np.ufunc) -> Array:
    """Number the bins of all the columns in one sequence."""
    bins = rounding(np.minimum(sizes, GRID[-1]) / SPACING).astype(np.intp)
    return bins + len(GRID) * np.arange(sizes.shape[1])


def _histograms(bins: Array, weights: Array | None) -> Array:
    flat_weights = None if weights is None else weights.ravel()
    return np.bincount(bins.ravel(), flat_weights, bins.shape[1] * len(GRID)).reshape(-1, len(GRID))
