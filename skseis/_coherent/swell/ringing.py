"""Keeping the adaptive filters from ringing into a quiet stretch."""

import numpy as np
from scipy import ndimage

from skseis._signal.grid import interpolate, piece_centres, piece_means
from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_PIECE = 0.02  # seconds from one gain to the next
_POOLED = np.ones(5)  # pieces: half a period of swell, so that none holds only a zero crossing
_MOST_GROWTH = 1.8  # signal and noise seldom cancel so well that either has this much more energy


def without_ringing(noise: Array, traces: Array, dt: float) -> Array:
    """Turn predicted `noise` down where it, or the remainder, would outweigh the `traces`.

    Filters that have tracked a strong event go on predicting it until their small steps unlearn it.
    """
    scale, n_samples, piece = unit_scale(traces), traces.shape[1], max(round(_PIECE / dt), 1)
    x, n = traces / scale, noise / scale
    xx, xn, nn = (
        ndimage.correlate1d(piece_means(product, piece), _POOLED)
        for product in (x * x, x * n, n * n)
    )
    # The largest g nn for which the energies of g n, and of x - g n, stay within bounds.
    bound = np.minimum(
        np.sqrt(_MOST_GROWTH * xx * nn), xn + np.sqrt(xn**2 + (_MOST_GROWTH - 1) * xx * nn)
    )
    gains = np.where(bound < nn, divide(bound, nn), 1).astype(noise.dtype)
    return noise * interpolate(gains, piece_centres(n_samples, piece), n_samples, axis=1)
