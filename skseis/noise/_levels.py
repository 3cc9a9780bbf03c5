"""From the noise variance of each window to a smooth level that signal does not raise."""

import numpy as np
from scipy import ndimage

from skseis._core.typing import Array

_CHANCE = 0.15  # how far the log of a smoothed variance strays by chance
_SHARES_OF_DOUBT = (0.1, 0.35)


def smooth_levels(
    log_variances: Array, noise_shares: Array, centres: tuple[Array, ...]
) -> tuple[Array, tuple[Array, ...]]:
    """Return standard deviations on a grid, and the grid's positions along each axis.

    The level is one curve over time, as a gain makes it, times what departs from that locally.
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

    # Recorded noise does not die down with time; the roughness of early, strong arrivals does.
    later = [np.quantile(over_time[time:], 0.25) + 3 * _CHANCE for time in range(len(over_time))]
    typical_shares = np.median(shares.reshape(-1, shares.shape[-1]), axis=0)
    belief = np.interp(typical_shares, _SHARES_OF_DOUBT, [0, 1])
    over_time -= (1 - belief) * np.maximum(over_time - later, 0)

    over_traces = np.median(local, axis=-1, keepdims=True)
    # A floor that rises only under a strong event is that event's own roughness, not noise.
    belief = np.interp(shares, _SHARES_OF_DOUBT, [0, 1])
    local = np.minimum(local, over_traces + belief * (local - over_traces))
    local = ndimage.gaussian_filter(local, 0.7, mode="nearest")
    local *= local**2 / (local**2 + _CHANCE**2)

    levels = np.exp((over_time + local) / 2)
    *across, times = centres
    if len(times) < 3:
        return levels, centres
    # Carry the trend on to the first and last samples, which lie half a window past the grid.
    padding = [(0, 0)] * len(across) + [(1, 1)]
    nearest_level = np.pad(levels, padding, "edge")
    levels = np.pad(levels, padding, "reflect", reflect_type="odd")
    times = np.pad(times, 1, "reflect", reflect_type="odd")
    return np.clip(levels, 0.6 * nearest_level, 1.2 * nearest_level), (*across, times)
