"""Which traces carry swell, and how much of their low band it is.

Swell stops at ``max_frequency`` and reflections do not. So the octave above tells how strong the
reflections are at each moment, and quiet traces tell how much low band goes with that.
"""

from functools import cached_property

import numpy as np
from scipy import ndimage

from skseis._core.typing import Array
from skseis._swell.references import noise_before_arrivals
from skseis._swell.smoothing import row_quantile
from skseis._swell.spectrogram import Spectrogram

_PERIODS_PER_WINDOW = 11  # of max_frequency; 0.73 s at 15 Hz
_FEWEST_PERIODS = 7  # a shorter record cannot tell swell from an event
_FRAMES_PER_GUST = 11  # 2 s at 15 Hz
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
    colour = np.clip(np.quantile(_colours(power, octave), 0.25, axis=0), 0.03, most_plausible)

    steady_power, steady_octave = (row_quantile(p, 0.5, live)[..., None] for p in (power, octave))
    steady = np.maximum(steady_power - _STEADY_EXCESS * colour * steady_octave, 0).sum(axis=1)
    sudden = np.maximum(power - _GUST_EXCESS * colour * octave, 0).sum(axis=1) * live[:, 0]
    gusts = ndimage.median_filter(sudden, (1, _FRAMES_PER_GUST), mode="constant")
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


def divide(top: Array, bottom: Array) -> Array:
    """Divide by a power, and give 0 where there is none."""
    return top / np.where(bottom > 1e-200, bottom, np.inf)


def _colours(power: Array, octave: Array) -> Array:
    """Return each trace's low-band spectrum, relative to the octave above."""
    return divide(power.sum(axis=2, keepdims=True), octave.sum(axis=2, keepdims=True))


class SwellView:
    """A gather as the canceller sees it for swell: its rows are the traces themselves."""

    def __init__(
        self, gather: Array, dt: float, max_frequency: float, n_threads: int | None
    ) -> None:
        self.rows, self._dt, self._max_frequency = gather, dt, max_frequency
        self.gather_shape, self._n_threads = gather.shape, n_threads

    @cached_property
    def levels(self) -> Array:
        """The share of each row's power that is noise; 0 for a quiet row."""
        return swell_levels(self._spectra)

    def pure_noise(self, candidates: Array) -> Array:
        """Return signal-free stretches of the rows that `candidates` marks."""
        rows = np.flatnonzero(candidates)
        return noise_before_arrivals(self.rows, rows, self._dt, self._max_frequency)

    def window(self, traces: slice, samples: slice) -> Array:
        """Return the rows of a window."""
        return self.rows[traces, samples]

    def noisy_band(self) -> Array:
        """Return the noisy rows, with each cell weighted by the share of it that is swell."""
        spectra, noisy = self._spectra, self.levels > 0
        good = good_traces(spectra, noisy)
        colour = ghost_colour(spectra)
        if good.any():
            # The colour varies from event to event, and losing signal is the worse mistake.
            colour = 2.5 * np.median(_colours(spectra.power[good], spectra.octave[good]), axis=0)
        reflections, power = colour * spectra.octave[noisy], spectra.power[noisy]
        recent = ndimage.correlate1d(power, np.full(5, 1 / 5))
        lasting = ndimage.median_filter(power, (1, 1, _FRAMES_PER_GUST))
        swell = np.clip(recent - reflections, 0, 4 * lasting)  # what is briefer is an event
        return spectra.to_traces(spectra.cells[noisy] * divide(swell, swell + reflections))

    def to_gather(self, rows: Array) -> Array:
        """Lay out an array of the shape of `rows` as the gather is."""
        return rows

    @cached_property
    def _spectra(self) -> Spectrogram:
        window_length = _PERIODS_PER_WINDOW / self._max_frequency
        return Spectrogram(self.rows, self._dt, self._max_frequency, window_length, self._n_threads)
