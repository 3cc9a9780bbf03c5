"""The signal-to-noise ratio."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from skseis._checks.validation import at_least_2d, check_pair


def snr(clean: ArrayLike, estimate: ArrayLike) -> float:
    """Return the energy of the clean data over that of the error, in dB (Chen, 2017, eq. 17).

    Parameters
    ----------
    clean, estimate : array-like of shape (..., n_samples)
        The truth and its estimate, of one shape. A single trace may be 1-D.

    Returns
    -------
    float
        The ratio in dB; infinity for an exact match.

    Examples
    --------
    >>> from skseis.metrics import snr
    >>> round(snr([[3.0, 4.0]], [[3.0, 4.5]]), 1)
    20.0
    """
    truth, guess = check_pair(at_least_2d(clean), at_least_2d(estimate), "clean", "estimate")
    error = norm(np.subtract(truth, guess, dtype=float).ravel())
    signal = norm(truth.astype(float).ravel())
    if not error or not signal:
        return -math.inf if error else math.inf
    return 20 * (math.log10(signal) - math.log10(error))
