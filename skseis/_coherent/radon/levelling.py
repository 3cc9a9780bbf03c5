"""Readying traces for a fit: their mutes, their bias, and a gain, so that one threshold serves."""

import numpy as np
from scipy import ndimage

from skseis._signal.balance import trace_gains
from skseis._signal.grid import interpolate, piece_centres, piece_means
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import unit_scale
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._typing import Array

# Ranges of log amplitude. Geology alone gives _GAINED, or 10 dB; from _UNGAINED on, the whole trend
# is taken out.
_GAINED, _UNGAINED = 1.2, 2.4
_FAINTEST = 1e-4  # of the median amplitude: nothing fainter is turned up in full
_PERIODS, _REACH = 3.0, 6  # periods in a piece; pieces to either side over which to smooth
_BIASED = 0.6  # a trace has a DC bias if this share of its samples has one sign
_AUDIBLE = 1e-3  # of a trace's peak


def recorded(gather: Array) -> Array:
    """Mark what lies outside mutes, be they zero or only silent. A sharp onset is no mute's rim."""
    sizes = np.abs(gather)
    return ~unrecorded_samples(gather) | (sizes > _AUDIBLE * sizes.max(axis=1, keepdims=True))


def centred(traces: Array, live: Array) -> tuple[Array, float]:
    """Return the `live` samples in float32, without DC bias, and the scale that was taken out."""
    scale = unit_scale(traces)
    rows = traces / scale * live
    bias = np.nan_to_num(row_quantile(rows, 0.5, live), posinf=0)[:, None]
    is_biased = np.sum(rows * bias > 0, axis=1, keepdims=True) > _BIASED * live.sum(axis=1)[:, None]
    rows -= live * bias * is_biased
    size = unit_scale(rows)
    return (rows / size).astype(np.float32), scale * size


def levels(rows: Array, live: Array, period: float) -> Array:
    """Return how many times too loud or too faint each sample is, by its trace and by its time."""
    by_time = _decay(rows, live, period)
    return by_time * trace_gains(rows / by_time)


def _decay(rows: Array, live: Array, period: float) -> Array:
    n_samples, length = rows.shape[1], round(_PERIODS * period)
    counts = piece_means(live.sum(axis=0), length)
    sizes = divide(piece_means(np.abs(rows).sum(axis=0), length), counts)
    is_known, centres = sizes > 0, piece_centres(n_samples, length)
    if not is_known.any():
        return np.ones(n_samples, np.float32)
    usual = np.median(sizes[is_known])
    logs = np.interp(centres, centres[is_known], np.log((sizes[is_known] / usual).clip(_FAINTEST)))
    # Continued beyond the ends with its slope, so that a steady decay is followed up to them.
    padded = np.pad(logs, _REACH, "reflect", reflect_type="odd")
    trend = ndimage.gaussian_filter1d(padded, _REACH / 3)[_REACH - 1 : 1 - _REACH]
    trend *= np.interp(np.ptp(trend), (_GAINED, _UNGAINED), (0, 1))
    centres = np.r_[centres[0] - length, centres, centres[-1] + length]
    return (usual * np.exp(interpolate(trend, centres, n_samples, 0))).astype("f4")
