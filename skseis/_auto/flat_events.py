"""Telling a common mode from flat events, in a record that may have no silence to go by.

A common mode arises in the instrument. So it reaches all channels at one instant, is there from
the first sample to the last, and often fills a band that no wave in the ground does.
"""

import numpy as np
from scipy import signal

from skseis._auto.evidence import AS_CODA, AS_WAVE, FADING, JUMP, WITH_SOURCE, Removal
from skseis._coherent.common_mode.estimator import is_large_enough
from skseis._coherent.common_mode.regression import halves_agree
from skseis._signal.robust import divide
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_PLAIN = 0.1  # of the energy: less than this is not worth a look
_BLOCKS, _PIECES = 8, 8  # of the traces and of time
_TOP_BAND = (0.42, 0.48)  # cycles per sample: above the band of a stack
_FILLED = 0.4  # of the mean power: a Ricker wavelet of four samples to a period has 0.3 there
_LEAST_PHASE, _SIGNIFICANCE = 0.04, 5.0  # radians, and standard errors


def flat_part(gather: Array) -> Array | None:
    """Return the waveform on which the two halves of a gather agree, on each trace, if any."""
    if not is_large_enough(gather):
        return None
    rows = (gather / unit_scale(gather)).astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    units = (rows / sizes.clip(1e-15))[gather.any(axis=1)]
    first, second = (half.mean(axis=0, dtype=float) for half in np.array_split(units, 2))
    if first @ second < _PLAIN or not halves_agree(first, second):
        return None
    common = first + second
    return np.outer(rows @ common / (common @ common), unit_scale(gather) * common) * (gather != 0)


def unlike_common_mode(X: Array, result: Array) -> str:
    """Return in words why what was taken from all traces of a gather is signal."""
    removal = Removal(X, result)
    if removal.follows_source:
        return WITH_SOURCE
    part = (X - result)[removal.gather]
    if removal.precedes_source or fills_top_band(X[removal.gather]):
        return ""
    rows, part = (values / unit_scale(X) for values in (X[removal.gather], part))
    waveform = part[np.square(part).sum(axis=1).argmax()]
    powers = np.array([piece.var() for piece in np.array_split(np.diff(waveform), 2 * _PIECES)])
    if JUMP * powers[0] < np.quantile(powers, 0.75):
        return WITH_SOURCE
    if np.median(powers[:_PIECES]) > FADING * np.median(powers[_PIECES:]):
        return AS_CODA
    if JUMP * np.sort(powers)[1] < np.quantile(powers, 0.75):
        return "it comes and goes, as reflections do"
    return AS_WAVE * _has_moveout(rows, part @ waveform, waveform)


def fills_top_band(gather: Array) -> bool:
    """Tell whether what the halves of a gather share reaches nearly to the Nyquist frequency."""
    rows = gather[gather.any(axis=1)] / unit_scale(gather)
    units = divide(rows, rows.std(axis=1, keepdims=True))
    first, second = (half.mean(axis=0, dtype=float) for half in np.array_split(units, 2))
    frequencies, shared = signal.csd(first, second, nperseg=min(len(first), 64))
    top = shared.real[(frequencies >= _TOP_BAND[0]) & (frequencies <= _TOP_BAND[1])]
    return bool(len(top) and np.median(top) > _FILLED * np.abs(shared.real).mean())


def _has_moveout(rows: Array, gains: Array, waveform: Array) -> bool:
    """Tell whether some blocks of traces lead or lag the `waveform` throughout the record."""
    places = np.flatnonzero(gains)
    blocks = np.array_split(places, min(_BLOCKS, len(places)))
    stacks = np.array([gains[block] @ rows[block] for block in blocks])
    products = np.diff(stacks) * signal.hilbert(np.diff(waveform)).conj()
    phases = np.angle([piece.sum(axis=1) for piece in np.array_split(products, _PIECES, axis=1)])
    lags, errors = np.abs(phases.mean(axis=0)), phases.std(axis=0, ddof=1) / np.sqrt(_PIECES)
    return bool(np.count_nonzero(lags > np.maximum(_LEAST_PHASE, _SIGNIFICANCE * errors)) >= 2)
