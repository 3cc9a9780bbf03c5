"""How finely the signal is sampled, which sets the length of every window."""

import numpy as np
from scipy import ndimage

from skseis._signal.frames import Frames, power
from skseis._typing import Array

_MOST_TRACES = 128
_FRAME = 256
_USUAL_TOP = 0.12  # cycles per sample, or 30 Hz at 4 ms: a usual band reaches at least so high
_BELOW_TOP = 0.9  # the share of the coherent power that lies below the top of the band
_SIGNIFICANCE = 4.0  # standard errors


def oversampling(X: Array) -> int:
    """Return the power of two by which the coherent band of `X` is narrower than a usual one.

    It is at most so large that a trace still holds eight windows of 64 usual samples.
    """
    most = X.shape[-1] // 512
    rows = X.reshape(-1, X.shape[-1])
    if most < 2 or len(rows) < 2:
        return 1
    firsts = np.unique(np.linspace(0, len(rows) - 2, _MOST_TRACES // 2).astype(int))
    frames = Frames(X.shape[-1], _FRAME)
    pairs = frames.analyse(np.stack([rows[firsts], rows[firsts + 1]]).astype(float))
    pairs /= np.sqrt(power(pairs).sum(axis=-1, keepdims=True)) + 1e-150  # as automatic gain does
    steps = (pairs[1] * pairs[0].conj()).reshape(-1, len(frames.frequencies))
    chance = np.sqrt(power(steps).sum(axis=0))
    coherent = np.maximum(np.abs(steps.sum(axis=0)) - _SIGNIFICANCE * chance, 0)
    below = np.cumsum(ndimage.uniform_filter1d(coherent, 3, mode="constant")[1:])
    if not below[-1] > 0:
        return 1
    top = frames.frequencies[1 + np.searchsorted(below, _BELOW_TOP * below[-1])]
    return 2 ** int(np.log2(np.clip(_USUAL_TOP / top, 1, most)))
