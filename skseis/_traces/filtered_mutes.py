"""Mutes that are no longer zero."""

import numpy as np
from scipy import ndimage

from skseis._accel.jit import jit
from skseis._traces.amplitudes import muted_samples, piece_power, unit_scale
from skseis._typing import Array

_PIECE = 8  # samples: about a period
# Applied twice it is 160 dB, more than the range of a 24-bit record.
_DEPTH = 1e-8  # 80 dB, in power
_USUAL = 1 / 3  # a quantile: below the first breaks of a shot, above the rim of a mute
_LOUD = 0.75  # a quantile of the peaks of traces: above the dead ones, below those with a spike
_FEWEST_PIECES = 2  # audible in a trace: any shorter is a spike, beside which nothing is silent
_RIM = 0.18  # of the amplitude beyond it: the most that a gentle filter spills over a mute's edge
_SPILL = 1  # sample, on which the edge itself is blurred
_AHEAD = 6  # samples, over which that amplitude is measured
_FAINT = 0.1  # of the usual amplitude


def unrecorded_samples(X: Array) -> Array:
    """Mark mutes and dead traces, whether they are zero or only silent.

    A filter that runs after a mute leaves it tiny but not zero. Silence is what lies 80 dB below
    the usual recorded sample, together with the steep rim that leads down to it.
    """
    muted = muted_samples(X)
    rows, scale = X.reshape(-1, X.shape[-1]), unit_scale(X)
    power = piece_power(rows, _PIECE, scale)
    if not np.any((power > 0) & (power <= _DEPTH * power.max())):
        return muted
    peaks = power.max(axis=1, keepdims=True)
    audible = power > _DEPTH * np.maximum(peaks, _DEPTH * np.quantile(peaks[peaks > 0], _LOUD))
    between = (
        np.maximum.accumulate(audible, 1) & np.maximum.accumulate(audible[:, ::-1], 1)[:, ::-1]
    )
    if np.count_nonzero(between) <= _FEWEST_PIECES * np.count_nonzero(between.any(axis=1)):
        return muted
    usual = np.quantile(power[between], _USUAL)
    deep = power <= _DEPTH * usual
    if not power[deep].any():
        return muted
    silent = deep.repeat(_PIECE, axis=1)[:, : X.shape[-1]].copy()
    rows = rows / scale
    for direction in 1, -1:
        _climb_rims(rows, silent, direction, _FAINT * usual**0.5, _RIM)
    # An exact mute needs no margin.
    spilled = ndimage.maximum_filter1d(silent & (rows != 0), 2 * _SPILL + 1)
    return muted | (silent | spilled).reshape(X.shape)


@jit
def _climb_rims(rows: Array, silent: Array, direction: int, faint: float, share: float) -> None:
    """Extend each silence over the samples that are under a `share` of a peak just ahead.

    Those that are `faint` look four times as far, for the sake of filters that ring long.
    """
    n_samples = rows.shape[1]
    first, stop = (1, n_samples) if direction > 0 else (n_samples - 2, -1)
    for row in range(len(rows)):
        for sample in range(first, stop, direction):
            if silent[row, sample - direction] and not silent[row, sample]:
                size, peak = abs(rows[row, sample]), 0.0
                for step in range(min(_AHEAD * (4 if size < faint else 1), abs(stop - sample))):
                    peak = max(peak, abs(rows[row, sample + direction * step]))
                silent[row, sample] = size < share * peak
