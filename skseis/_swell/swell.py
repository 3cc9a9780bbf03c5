"""Reading a gather for swell (section 6.3.2)."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from skseis._core.typing import Array
from skseis._signal.robust import divide
from skseis._swell.detection import (
    FRAMES_PER_GUST,
    colours,
    ghost_colour,
    good_traces,
    swell_levels,
)
from skseis._swell.references import noise_before_arrivals
from skseis._swell.spectrogram import Spectrogram

_PERIODS_PER_WINDOW = 11  # of max_frequency; 0.73 s at 15 Hz


class SwellView:
    """A gather as the canceller sees it for swell: its rows are the traces themselves."""

    def __init__(
        self, gather: Array, dt: float, max_frequency: float, n_threads: int | None
    ) -> None:
        self.rows, self._dt, self._max_frequency = gather, dt, max_frequency
        self.gather, self._n_threads = gather, n_threads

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
            colour = 2.5 * np.median(colours(spectra.power[good], spectra.octave[good]), axis=0)
        reflections, power = colour * spectra.octave[noisy], spectra.power[noisy]
        recent = ndimage.correlate1d(power, np.full(5, 1 / 5))
        lasting = ndimage.median_filter(power, (1, 1, FRAMES_PER_GUST))
        swell = np.clip(recent - reflections, 0, 4 * lasting)  # what is briefer is an event
        return spectra.to_traces(spectra.cells[noisy] * divide(swell, swell + reflections))

    def band_to_gather(self, band: Array) -> Array:
        """Lay out an array of the shape of `noisy_band` as the gather is."""
        rows = np.zeros_like(self.rows)
        rows[self.levels > 0] = band
        return rows

    def to_gather(self, rows: Array) -> Array:
        """Lay out an array of the shape of `rows` as the gather is."""
        return rows

    @cached_property
    def _spectra(self) -> Spectrogram:
        window_length = _PERIODS_PER_WINDOW / self._max_frequency
        return Spectrogram(self.rows, self._dt, self._max_frequency, window_length, self._n_threads)
