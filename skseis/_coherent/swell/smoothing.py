"""Robust locally weighted regression (Cleveland, 1979)."""

import numpy as np

from skseis._coherent.swell.kernels import local_lines
from skseis._signal.robust import row_quantile
from skseis._typing import Array

_N_FITS = 3
_KNOTS_PER_REACH = 5


def robust_lowess(values: Array, reach: int, live: Array | None = None) -> Array:
    """Smooth each row over `reach` samples either side, ignoring spikes and what is not `live`."""
    lags = np.arange(-reach, reach + 1, dtype=values.dtype)
    tricube = (1 - np.abs(lags / (reach + 1)) ** 3) ** 3
    stride = max(reach // _KNOTS_PER_REACH, 1)
    smooth = np.zeros_like(values)
    weights = np.ones_like(values) if live is None else live.astype(values.dtype)
    for fit in range(_N_FITS):
        if fit:
            weights = _bisquare(np.abs(values - smooth), live)
        local_lines(values, weights, tricube, stride, smooth)
    return smooth


def _bisquare(residuals: Array, live: Array | None) -> Array:
    """Turn absolute `residuals`, in place, into weights that vanish at six times their median."""
    limits = 6 * row_quantile(residuals, 0.5, live)[:, None] + np.finfo(residuals.dtype).tiny
    np.minimum(residuals, limits, out=residuals)
    residuals /= limits
    weights = np.square(1 - np.square(residuals, out=residuals), out=residuals)
    return weights if live is None else weights * live
