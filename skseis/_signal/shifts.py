"""Delaying traces by fractions of a sample."""

import math

import numpy as np
from scipy import special

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load, store, zeros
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


# A straight line between the taps of two such fractions is true to 1e-5.
_TAPS = delay_taps(np.linspace(0, 1, 257))


def delay_traces(X: Array, delays: Array) -> Array:
    """Return each trace of `X` later by its entry in `delays`, in samples. The ends mirror."""
    rows = np.ascontiguousarray(X).reshape(-1, X.shape[-1])
    result = np.empty_like(rows)
    _delay_rows(rows, np.broadcast_to(delays, X.shape[:-1]).astype(float).ravel(), _TAPS, result)
    return result.reshape(X.shape)


@jit
def _delay_rows(rows: Array, delays: Array, table: Array, result: Array) -> None:
    n_samples, n_taps = rows.shape[1], table.shape[1]
    line, taps = np.zeros(n_samples + n_taps + 2 * WIDTH, rows.dtype), np.empty(n_taps, rows.dtype)
    for row in range(len(rows)):
        whole = math.floor(delays[row])
        place = (delays[row] - whole) * (len(table) - 1)
        below = min(max(int(place), 0), len(table) - 2)
        for k in range(n_taps):
            taps[k] = table[below, k] + (place - below) * (table[below + 1, k] - table[below, k])
        for i in range(n_samples + n_taps - 1):
            sample = i - _REACH - whole
            if sample < 0 or sample >= n_samples:
                sample = min(sample % (2 * n_samples), ~sample % (2 * n_samples))
            line[i] = rows[row, np.uint64(sample)]
        for first in range(0, n_samples, 2 * WIDTH):
            a = b = zeros(line)
            for k in range(n_taps):
                a, b = (
                    a + taps[k] * load(line, first + k),
                    b + taps[k] * load(line, first + k + WIDTH),
                )
            store(line, first, a)
            store(line, first + WIDTH, b)
        for i in range(n_samples):
            result[row, i] = line[i]
