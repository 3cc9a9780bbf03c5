"""Delaying traces by fractions of a sample."""

import numpy as np
from scipy import special

from skseis._accel.jit import jit
from skseis._typing import Array

# A Kaiser-tapered sinc, true to 0.3% up to 0.8 of the Nyquist frequency. Unlike a phase ramp, it
# carries nothing from a first break into samples that are 100 dB weaker.
_REACH = 10
_KAISER_BETA = 6.0


def delay_taps(fractions: Array) -> Array:
    """Return, for each fraction of a sample, the taps whose correlation delays a trace by it."""
    offsets = np.arange(-_REACH, _REACH) + fractions[:, None]
    taps = np.sinc(offsets) * special.i0(_KAISER_BETA * np.sqrt(1 - (offsets / _REACH) ** 2))
    return taps / taps.sum(axis=1, keepdims=True)


def delay_traces(X: Array, delays: Array) -> Array:
    """Return each trace of `X` later by its entry in `delays`, in samples. The ends mirror."""
    delays = np.broadcast_to(delays, X.shape[:-1]).ravel()
    whole = np.floor(delays).astype(np.int64)
    taps = delay_taps(delays - whole)
    margin = _REACH + int(np.abs(whole).max())
    padded = np.pad(X.reshape(-1, X.shape[-1]), [(0, 0), (margin, margin)], "symmetric")
    result = np.zeros((len(padded), X.shape[-1]), X.dtype)
    _correlate_rows(padded, taps.astype(X.dtype), margin - _REACH - whole, result)
    return result.reshape(X.shape)


@jit
def _correlate_rows(padded: Array, taps: Array, starts: Array, result: Array) -> None:
    for row in range(len(result)):
        for tap in range(taps.shape[1]):
            weight, first = taps[row, tap], np.uint64(starts[row] + tap)
            for sample in range(result.shape[1]):
                result[row, sample] += weight * padded[row, first + np.uint64(sample)]
