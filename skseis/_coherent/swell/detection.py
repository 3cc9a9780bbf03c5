"""Which traces carry swell, and how strong the reflections are beneath it.

Swell stops at ``max_frequency`` and reflections do not. So the octave above tells how strong the
reflections are at each moment, and their *colour* tells how much low band goes with that.
"""

import numpy as np
from scipy import ndimage

from skseis._coherent.swell.spectrogram import Spectrogram
from skseis._signal.robust import divide, row_quantile
from skseis._typing import Array

_FEWEST_PERIODS = 7  # a shorter record cannot tell swell from an event
_FRAMES_PER_BURST = 11  # 2 s at 15 Hz; a burst of swell fills half of them, and an event does not
_NEGLIGIBLE = 0.002  # of a trace's power: swell 27 dB down is weaker than the harm of removing it
_RIM = 3  # traces: a quarter of the width of a usual patch of swell
_FEWEST_GOOD = 0.1  # of the live traces; fewer are more likely missed than quiet
_GHOST_COLOUR = 6.0  # at the top of the band; from 4 to 8 does about as well on marine shots

# How many times more power than reflections would explain marks swell: all along, or in a burst.
_STEADY_EXCESS, _BURST_EXCESS = 12.0, 60.0

# The colours that reflections can have. Air guns fade below 6 Hz, which is 0.4 of the default
# band, by 12 dB an octave. The floor keeps a low-cut record from making rounding errors swell.
_SOURCE_CORNER, _FAINTEST_COLOUR = 0.4, 0.03


def swell_levels(spectra: Spectrogram) -> Array:
    """Return the share of each trace's power that is surely swell; 0 for a quiet trace."""
    levels = np.zeros(len(spectra.power))
    rows = spectra.live_traces
    if spectra.n_periods < _FEWEST_PERIODS or not rows.any():
        return levels
    power = ndimage.correlate1d(spectra.power[rows], np.full(3, 1 / 3), axis=1)
    octave, live = spectra.octave[rows], spectra.live[rows]
    # The upper bound exposes swell that is on every trace.
    colour = np.quantile(_colours(spectra, rows), 0.25, axis=0)
    colour = np.clip(colour, _FAINTEST_COLOUR, 1 + (spectra.fractions / _SOURCE_CORNER) ** 4)

    steady_power, steady_octave = (row_quantile(p, 0.5, live)[..., None] for p in (power, octave))
    steady = np.maximum(steady_power - _STEADY_EXCESS * colour * steady_octave, 0).sum(axis=1)
    sudden = np.maximum(power - _BURST_EXCESS * colour * octave, 0).sum(axis=1) * live[:, 0]
    excess = np.maximum(steady[:, 0], lasting(sudden, "constant").mean(axis=1))
    brief = ndimage.median_filter(sudden, (1, _FRAMES_PER_BURST // 2), mode="constant").mean(axis=1)
    sure, likely = (divide(power, spectra.total[rows, 0, 0]) for power in (excess, brief))
    # A burst is briefer on the traces at its rim, where it counts for adjoining the rest.
    noisy = ndimage.binary_dilation(sure > _NEGLIGIBLE, iterations=_RIM, mask=likely > _NEGLIGIBLE)
    levels[rows] = noisy * np.maximum(sure, likely)
    return levels


def good_traces(spectra: Spectrogram, noisy: Array) -> Array:
    """Mark the live traces that are not `noisy`, or none if they are too few to stand for all."""
    live = spectra.live_traces
    good = live & ~noisy
    return good & (good.sum() >= _FEWEST_GOOD * live.sum())


def quiet_colour(spectra: Spectrogram, good: Array) -> Array:
    """Return the usual colour of the `good` traces, of shape (n_frequencies, 1)."""
    return np.median(_colours(spectra, good), axis=0)


def ghost_colour(spectra: Spectrogram) -> Array:
    """Guess the colour, for want of good traces: the notch of two ghosts at 0 Hz."""
    return _GHOST_COLOUR * spectra.fractions**4


def drift(spectra: Spectrogram, noisy: Array) -> Array:
    """Return the DC bias of the `noisy` traces beyond the recorder's, which the quiet ones show.

    Swell whose period is longer than the record looks like such a bias.
    """
    quiet = spectra.live_traces & ~noisy
    return spectra.bias[noisy, None] - (np.median(spectra.bias[quiet]) if quiet.any() else 0)


def lasting(power: Array, mode: str) -> Array:
    """Return the running median over frames, which no single event can raise."""
    return ndimage.median_filter(power, _FRAMES_PER_BURST, mode=mode, axes=(-1,))


def _colours(spectra: Spectrogram, rows: Array) -> Array:
    """Return the low-band spectrum of each of the `rows`, relative to the octave above."""
    low, octave = (np.sum(p[rows] * spectra.live[rows], 2) for p in (spectra.power, spectra.octave))
    return divide(low, octave)[..., None]
