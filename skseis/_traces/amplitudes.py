"""Two facts of seismic amplitudes: they have no natural scale, and zeros mean "not recorded"."""

import math

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array

# Integer samples hit zero by chance, so inside a trace only a run this long is a mute.
_SHORTEST_INNER_MUTE = 8


def unit_scale(X: Array) -> float:
    """Return a power of two near the peak of `X`, or 1 if it is all zero.

    Dividing by it is exact, and keeps squares from overflowing or vanishing in float32.
    """
    peak = max(float(X.max()), -float(X.min()))
    if not peak:
        return 1.0
    return math.ldexp(1.0, max(math.frexp(peak)[1] - 1, int(np.finfo(X.dtype).minexp)))


def piece_power(X: Array, length: int, scale: float = 1.0) -> Array:
    """Return the mean square of each piece of `length` samples of ``X / scale``, in float64."""
    rows = np.ascontiguousarray(X).reshape(-1, X.shape[-1])
    powers = np.empty((len(rows), -(-X.shape[-1] // length)))
    _mean_squares(rows, length, scale, powers)
    return powers.reshape(*X.shape[:-1], -1)


def muted_samples(X: Array) -> Array:
    """Mark dead traces, the zeros at either end of a trace, and long runs of zeros inside it."""
    muted = np.equal(X, 0, order="C")
    if muted.any():
        _unmark_short_runs(muted.reshape(-1, X.shape[-1]), _SHORTEST_INNER_MUTE)
    return muted


def keep_mutes(result: Array, X: Array) -> Array:
    """Return `result` in the dtype of `X`, and zero wherever `X` is muted."""
    result = np.asarray(result, X.dtype)
    muted = muted_samples(X)
    return np.where(muted, X, result) if muted.any() else result


@jit
def _mean_squares(rows: Array, length: int, scale: float, powers: Array) -> None:
    for row in range(len(rows)):
        for piece in range(powers.shape[1]):
            first, stop, total = piece * length, min((piece + 1) * length, rows.shape[1]), 0.0
            for sample in range(np.uint64(first), np.uint64(stop)):
                total += (rows[row, sample] / scale) ** 2
            powers[row, piece] = total / (stop - first)


@jit
def _unmark_short_runs(zeros: Array, shortest: int) -> None:
    for trace in zeros:
        start = 0
        for end in range(len(trace)):
            if not trace[end]:
                if start > 0 and end - start < shortest:
                    for sample in range(start, end):
                        trace[sample] = False
                start = end + 1
