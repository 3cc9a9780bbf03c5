"""Reading a gather for swell (section 6.3.2)."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from skseis._coherent.swell.detection import (
    drift,
    ghost_colour,
    good_traces,
    lasting,
    quiet_colour,
    swell_levels,
)
from skseis._coherent.swell.references import noise_before_arrivals
from skseis._coherent.swell.spectrogram import Spectrogram
from skseis._signal.robust import divide
from skseis._typing import Array

_PERIODS_PER_WINDOW = 11  # of max_frequency; 0.73 s at 15 Hz
_CAUTION = 2.5  # the colour varies from event to event, and losing signal is the worse mistake
_RECENT_FRAMES = 5  # two windows' length, over which the power of a cell is averaged
_MOST_SURGE = 4.0  # times the lasting power; what rises higher and passes is an event


class SwellView:
    """A gather as the canceller sees it for swell: its rows are the traces themselves."""

    def __init__(
        self,
        gather: Array,
        dt: float,
        max_frequency: float,
        n_threads: int | None,
        spans_mutes: bool,
    ) -> None:
        self.rows, self._dt, self._max_frequency = gather, dt, max_frequency
        self.gather, self._n_threads, self._spans_mutes = gather, n_threads, spans_mutes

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

    def noise(self) -> Array:
        """Return the swell: each cell of the noisy rows, times its Wiener gain."""
        spectra, noisy = self._spectra, self.levels > 0
        good = good_traces(spectra, noisy)
        colour = _CAUTION * quiet_colour(spectra, good) if good.any() else ghost_colour(spectra)
        reflections, power = colour * spectra.octave[noisy], spectra.power[noisy]
        recent = ndimage.correlate1d(power, np.full(_RECENT_FRAMES, 1 / _RECENT_FRAMES))
        swell = np.clip(recent - reflections, 0, _MOST_SURGE * lasting(power, "reflect"))
        dc_bias = drift(spectra, noisy) if self._spans_mutes else 0
        return spectra.to_gather(noisy, divide(swell, swell + reflections), dc_bias)

    def to_gather(self, rows: Array) -> Array:
        """Lay out an array of the shape of `rows` as the gather is."""
        return rows

    @cached_property
    def _spectra(self) -> Spectrogram:
        window_length = _PERIODS_PER_WINDOW / self._max_frequency
        return Spectrogram(
            self.rows,
            self._dt,
            self._max_frequency,
            window_length,
            self._n_threads,
            self._spans_mutes,
        )
