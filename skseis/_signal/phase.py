"""How smoothly the phase runs from trace to trace."""

import numpy as np

from skseis._signal.robust import divide
from skseis._typing import Array


def phase_continuity(amplitudes: Array, lag: int = 1) -> float:
    """Return 1 if complex `amplitudes` continue along the first axis, and 0 if they are unrelated.

    It is the weighted mean cosine of the phase's second difference, which is zero along any dip.
    """
    values = amplitudes.astype(complex)
    bends = values[: -2 * lag] * values[2 * lag :] * values[lag:-lag].conj() ** 2
    weights = np.sqrt(np.abs(bends))
    return float(divide((weights * np.cos(np.angle(bends))).sum(), weights.sum()))
