"""The principal components of patches that stand above their noise."""

import numpy as np

from skseis._typing import Array

_MARGIN = 1.15  # overlapping patches are not independent, which widens the plateau
_MOST_EMPTY = 0.75  # more empty axes than this mean clean data, rather than a narrow band


def in_band_variance(powers: Array, n_rows: int, noise_variance: float) -> float:
    """Return the variance of noise along the axes that it reaches, given its mean over all axes.

    Whitened field noise is flat within its band and absent outside, so some axes are empty.
    """
    least_by_chance = noise_variance * max(1 - np.sqrt(len(powers) / n_rows), 0) ** 2
    is_empty = powers < least_by_chance / 2
    if is_empty.mean() > _MOST_EMPTY:
        return noise_variance
    crowded = (noise_variance * len(powers) - powers[is_empty].sum()) / np.sum(~is_empty)
    return max(noise_variance, min(crowded, float(np.median(powers[~is_empty]))))


def count_above_noise(powers: Array, n_rows: int, noise_variance: float) -> int:
    """Count the `powers` beyond the largest that noise alone would give."""
    edge = noise_variance * (1 + np.sqrt(len(powers) / n_rows)) ** 2
    return int(np.count_nonzero(powers > _MARGIN * edge))
