"""How much an array continues from trace to trace."""

import numpy as np

from skseis._signal.frames import Frames, power
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_FRAME = 64


def trace_coherence(X: Array, distance: int = 1) -> float:
    """Return the correlation of live traces this `distance` apart, along their prevailing dip.

    It runs from about 0 for independent noise to 1, and is the largest over the lateral axes.
    Every frame counts alike, however loud it is.
    """
    spectra = Frames(X.shape[-1], _FRAME).analyse((X / unit_scale(X)).astype(np.float32))
    sizes = np.sqrt(power(spectra).sum(axis=-1, keepdims=True))
    spectra /= np.where(sizes > 0, sizes, 1)
    best = 0.0
    for axis in range(X.ndim - 1):
        lines, live = np.moveaxis(spectra, axis, 0), np.moveaxis(sizes > 0, axis, 0)
        if n_pairs := np.count_nonzero(live[distance:] & live[:-distance]):
            steps = (lines[distance:] * lines[:-distance].conj()).reshape(-1, spectra.shape[-1])
            by_lag = np.fft.fft(steps.sum(axis=0), 4 * _FRAME).real
            best = max(best, float(by_lag.max()) / n_pairs)
    return best
