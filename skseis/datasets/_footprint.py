"""The pattern that a survey's layout leaves in a cube."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from skseis._checks.parameters import check_float, make_rng
from skseis._checks.validation import check_data
from skseis._typing import Array, Seed
from skseis.datasets._noise import mix

_FADING = 1.5  # in the logarithm of the amplitude, from the first sample to the last
_STREAK = 15.0  # traces over which a streak stays alike


def add_footprint(
    clean: ArrayLike,
    snr: float = 10.0,
    *,
    period: float | None = 5.0,
    azimuth: float = 0.0,
    random_state: Seed = None,
) -> Array:
    """Add stripes of gain and of noise to a cube. They fade with time.

    Parameters
    ----------
    clean : array-like of shape (n_inlines, n_crosslines, n_samples)
        The cube.
    snr : float, default=10.0
        The signal-to-noise ratio of the result in dB.
    period : float or None, default=5.0
        In traces, at least 2. None gives streaks that are new on each inline, as sail lines do.
    azimuth : float, default=0.0
        The degrees by which periodic stripes are turned from the inlines.
    random_state : int, RandomState or Generator, optional
        Seeds the pattern.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy cube.

    Examples
    --------
    >>> from skseis.datasets import add_footprint, make_cube
    >>> from skseis.metrics import snr
    >>> clean = make_cube(random_state=0)
    >>> round(snr(clean, add_footprint(clean, 6, period=None, random_state=0)))
    6
    """
    cube, rng = check_data(clean, "clean"), make_rng(random_state)
    if cube.ndim != 3:
        raise ValueError(f"clean has shape {cube.shape}: pass a cube, with three axes.")
    if period is None:
        gains = ndimage.gaussian_filter1d(rng.standard_normal((*cube.shape[:2], 1)), _STREAK, 1)
        added = ndimage.gaussian_filter1d(rng.standard_normal(cube.shape), _STREAK, 1)
    else:
        period, angle = check_float(period, "period", minimum=2), check_float(azimuth, "azimuth")
        direction = [np.cos(np.radians(angle)), np.sin(np.radians(angle))]
        cycles = np.tensordot(direction, np.indices(cube.shape[:2]), 1)[..., None] / period
        gains, added = (np.cos(2 * np.pi * (cycles + rng.random())) for _ in range(2))
        added = added * rng.standard_normal(cube.shape[-1])
    parts = gains * cube, ndimage.gaussian_filter1d(added, 1.5, order=1)
    noise = sum(part / (np.abs(part).mean() or 1) for part in parts)
    return mix(cube, noise * np.exp(-np.linspace(0, _FADING, cube.shape[-1])), snr)
