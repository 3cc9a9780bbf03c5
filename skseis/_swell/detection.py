"""Which traces carry swell, and how much of their low band it is.

Swell stops at ``max_frequency`` and reflections do not. So the octave above tells how strong the
reflections are at each moment, and quiet traces tell how much low band goes with that.
"""

import numpy as np
from scipy import ndimage

from skseis._core.typing import Array
from skseis._signal.robust import divide, row_quantile
from skseis._swell.spectrogram import Spectrogram

_FEWEST_PERIODS = 7  # a shorter record cannot tell swell from an event
FRAMES_PER_GUST = 11  # 2 s at 15 Hz
_MATTERS = 0.002  # the share of a trace's power below which its swell is left alone

# How many times more power than reflections would explain marks swell: all along, or in a gust.
_STEADY_EXCESS, _GUST_EXCESS = 12.0, 60.0


def swell_levels(spectra: Spectrogram) -> Array:
    """Return the share of each trace's power that is surely swell; 0 for a quiet trace."""
    levels = np.zeros(len(spectra.power))
    rows = spectra.live.any(axis=(1, 2))
    if spectra.n_periods < _FEWEST_PERIODS or not rows.any():
        return levels
    power = ndimage.correlate1d(spectra.power[rows], np.full(3, 1 / 3), axis=1)
    octave, live = spectra.octave[rows], spectra.live[rows]
    # Sources are weak at the lowest frequencies, which exposes swell that is on every trace.
    most_plausible = 1 + (2.5 * spectra.fractions) ** 4
    colour = np.clip(np.quantile(colours(power, octave), 0.25, axis=0), 0.03, most_plausible)

    steady_power, steady_octave = (row_quantile(p, 0.5, live)[..., None] for p in (power, octave))
    steady = np.maximum(steady_power - _STEADY_EXCESS * colour * steady_octave, 0).sum(axis=1)
    sudden = np.maximum(power - _GUST_EXCESS * colour * octave, 0).sum(axis=1) * live[:, 0]
    gusts = ndimage.median_filter(sudden, (1, FRAMES_PER_GUST), mode="constant")
    excess = np.maximum(steady[:, 0], gusts.mean(axis=1))
    levels[rows] = divide(excess, spectra.total[rows, 0, 0])
    return np.where(levels > _MATTERS, levels, 0)


def good_traces(spectra: Spectrogram, noisy: Array) -> Array:
    """Mark the live traces that are not `noisy`, or none if they are too few to stand for all."""
    live = spectra.live.any(axis=(1, 2))
    good = live & ~noisy
    return good & (good.sum() >= 0.1 * live.sum())


def ghost_colour(spectra: Spectrogram) -> Array:
    """Guess the low band of reflections, for want of good traces: a ghost's notch at 0 Hz."""
    return spectra.fractions**2


def colours(power: Array, octave: Array) -> Array:
    """Return each trace's low-band spectrum, relative to the octave above."""
    return divide(power.sum(axis=2, keepdims=True), octave.sum(axis=2, keepdims=True))
