"""From the noise variance of each window to a smooth level that signal does not raise."""

import numpy as np
from scipy import ndimage

from skseis._signal.grid import interpolate_at, piece_centres, piece_means
from skseis._signal.robust import divide
from skseis._traces.amplitudes import piece_power
from skseis._typing import Array

_CHANCE = 0.15  # how far the log of a smoothed variance strays by chance
_SMOOTHING = 0.7  # windows
# Of a window's power. Faults, curvature and uneven channels spread up to a tenth of an event over
# all wavenumbers, so a floor below that may be all signal. One above a third cannot be.
_SHARES_OF_DOUBT = (0.1, 0.35)
STEEPEST_GAIN = 3.0  # no gain grows faster than the cube of time
_MOST_LEAP = 3.0  # in amplitude above that growth: 10 dB, for a gust or an exponential gain
_MOST_TIMES = 32
_HEADROOM = 9.0  # in variance: how far below its mean the power of some 250 samples of noise falls
_FEWEST_PIECES = 4  # of the 15 in such a neighbourhood


def smooth_levels(
    log_variances: Array, noise_shares: Array, centres: tuple[Array, ...]
) -> tuple[Array, tuple[Array, ...]]:
    """Return standard deviations on a grid, and the grid's positions along each axis.

    The level is one curve over time, as a gain makes it, times what departs from that locally.
    What dies down with time is the roughness of early arrivals, unless it is plainly noise.
    `noise_shares` is the share of each window's power that looks like noise. Both arrays are NaN
    for windows that are mostly muted.
    """
    is_unknown = np.isnan(log_variances)
    nearest = ndimage.distance_transform_edt(
        is_unknown, return_distances=False, return_indices=True
    )
    logs, shares = log_variances[tuple(nearest)], noise_shares[tuple(nearest)]
    over_time = np.median(logs.reshape(-1, logs.shape[-1]), axis=0)
    local = logs - over_time
    typical_shares = np.median(shares.reshape(-1, shares.shape[-1]), axis=0)
    # What falls below the usual level late in the record may be a mute that a filter has filled.
    usual = np.median(over_time)
    over_time = _doubt(
        over_time, np.maximum(_later(over_time), usual) + 3 * _CHANCE, typical_shares
    )
    local = _doubt(local, np.median(local, axis=-1, keepdims=True), shares)
    local = ndimage.gaussian_filter(local, _SMOOTHING, mode="nearest")
    local *= local**2 / (local**2 + _CHANCE**2)
    return _to_the_ends(np.exp((over_time + local) / 2), centres)


def limit_growth(levels: Array, times: Array) -> Array:
    """Hold down a level that leaps up from the quiet before a first break: that is the arrival."""
    gain = (times.clip(0) + 1) ** STEEPEST_GAIN
    # The dimming ahead of a first break under automatic gain does not count.
    so_far = np.maximum.accumulate(levels, axis=-1)
    return np.minimum(levels, _MOST_LEAP * gain * np.minimum.accumulate(so_far / gain, axis=-1))


def _doubt(logs: Array, usual: Array, noise_shares: Array) -> Array:
    """Lower the `logs` to the `usual`, as far as an event's roughness may have raised them."""
    return logs - np.interp(noise_shares, _SHARES_OF_DOUBT, [1, 0]) * np.maximum(logs - usual, 0)


def _later(logs: Array) -> Array:
    """Return the lower quartile of all windows from each one on."""
    # A long record is judged at a few dozen times, so that the work stays in proportion to it.
    n_times = logs.shape[-1]
    times = np.unique(np.linspace(0, n_times - 1, min(n_times, _MOST_TIMES)).round().astype(int))
    later = np.empty((*logs.shape[:-1], len(times)))
    for column, time in enumerate(times):  # `numpy.quantile` is slow on so few values
        ordered, (rank, share) = np.sort(logs[..., time:]), divmod(n_times - 1 - time, 4)
        below, above = ordered[..., rank], ordered[..., rank + (share > 0)]
        later[..., column] = below + share / 4 * (above - below)
    return interpolate_at(later, times, np.arange(n_times), axis=-1)


def _to_the_ends(levels: Array, centres: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
    """Carry the trend on to the first and last samples, which lie half a window past the grid."""
    *across, times = centres
    if len(times) < 3:
        return levels, centres
    padding = [(0, 0)] * len(across) + [(1, 1)]
    nearest_level = np.pad(levels, padding, "edge")
    levels = np.pad(levels, padding, "reflect", reflect_type="odd")
    times = np.pad(times, 1, "reflect", reflect_type="odd")
    # Too high a level costs signal, and too low a one only leaves some noise.
    return np.clip(levels, 0.6 * nearest_level, 1.2 * nearest_level), (*across, times)


def cap_levels(
    levels: Array, centres: tuple[Array, ...], X: Array, muted: Array, piece: int
) -> tuple[Array, tuple[Array, ...]]:
    """Hold the level down to what was recorded nearby, on a finer grid if that is needed.

    A window that reaches a first break takes the roughness of that for noise, while the quiet
    samples before it show that there is none so loud.
    """
    around = (*[1] * (X.ndim - 2), 5, 3)
    live = ndimage.convolve(1 - piece_means(muted, piece), np.ones(around), mode="nearest")
    power = ndimage.convolve(piece_power(X * ~muted, piece), np.ones(around), mode="nearest")
    power = np.where(live >= _FEWEST_PIECES, divide(power, live), np.inf)
    power = ndimage.minimum_filter(power, (*around[:-1], 5))
    fine = (*map(np.arange, X.shape[:-1]), piece_centres(X.shape[-1], piece))
    at_pieces = levels
    for axis, (old, new) in enumerate(zip(centres, fine, strict=True)):
        at_pieces = interpolate_at(at_pieces, old, new, axis)
    excess = np.log(np.maximum(at_pieces**2 / (_HEADROOM * power + 1e-30), 1))
    if not excess.any():
        return levels, centres
    return at_pieces * np.exp(-ndimage.uniform_filter(excess, around, mode="nearest") / 2), fine
