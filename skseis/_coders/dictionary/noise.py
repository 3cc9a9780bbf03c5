"""The level of white noise in a matrix of patches."""

import math

import numpy as np

from skseis._checks.callers import warn
from skseis._signal.principal import plateau_variance, principal_axes
from skseis._typing import Array

_MOST_ZEROS = 0.25  # of a patch: integers hit zero by chance, but more than this is a mute
# With this many rows for each value, white noise leaves no axis below a quarter of its variance.
_ROWS_PER_VALUE = 4
_LOWEST_SHARE = 0.1


def white_noise_std(rows: Array) -> float:
    """Return the level of the plateau in the principal powers, and warn if it is not flat."""
    live = rows[np.mean(rows == 0, axis=1) <= _MOST_ZEROS]
    if not len(live):
        return 0.0
    powers, _ = principal_axes(live)
    variance = plateau_variance(powers, len(live))
    if len(live) >= _ROWS_PER_VALUE * len(powers) and powers[-1] < _LOWEST_SHARE * variance:
        warn(
            'noise_std="auto" assumes white noise, and these rows have almost none. If the noise '
            "is band-limited, the atoms learn it: pass the dictionary as PatchDenoiser's coder."
        )
    return math.sqrt(variance)
