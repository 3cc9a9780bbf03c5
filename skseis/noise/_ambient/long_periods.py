"""Setting aside periods that are too long for a frame to resolve."""

from functools import partial

import numpy as np
from scipy import ndimage

from skseis._signal.robust import divide
from skseis._typing import Array

LONG_WINDOW = 256  # samples
# Of the noise. White noise has 0.96; a station has no neighbours to tell an arrival from leakage.
_RESOLVED, _RESOLVED_AT_STATION = 0.3, 0.85
_TRACES_TO_JUDGE = 16


def short_periods(
    X: Array, muted: Array, is_quiet: Array, are_stations: bool, window: int = LONG_WINDOW
) -> Array | None:
    """Return `X` less the periods longer than a frame, if those dominate its noise; else None.

    A frame cannot resolve them, and their leakage would bury an arrival at a higher frequency, as
    the microseism does on a broadband station. So they are kept.
    """
    if 2 * window > X.shape[-1]:
        return None
    share = _RESOLVED_AT_STATION if are_stations else _RESOLVED
    # Two passes of a Gaussian high-pass, which is 6 dB down at one cycle to a frame.
    smooth = partial(ndimage.gaussian_filter1d, sigma=window / 8, truncate=3)
    step = 1 + len(X) // _TRACES_TO_JUDGE
    for rows in slice(step // 2, None, step), slice(None):
        rest, is_live = X[rows], ~muted[rows]
        weights = smooth(is_live.astype(np.float32))
        for _ in range(2):
            rest = is_live * (rest - divide(smooth(rest), weights)).astype(X.dtype)
        own, whole = (
            np.square(a * is_quiet[rows], dtype=float).sum(axis=1) for a in (rest, X[rows])
        )
        if not whole.any() or np.median(own[whole > 0] / whole[whole > 0]) > share:
            return None
    return rest
