"""The Radon transform over the band of the data, and its damped inverse."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, ndimage

from skseis._accel.lanes import WIDTH, aligned_empty
from skseis._accel.memory import require_memory
from skseis._coherent.radon import kernels
from skseis._signal.frames import power
from skseis._typing import Array

RIDGE = 0.22  # of what all curves together give one trace, at the peak of the spectrum
_IN_BAND = 0.9995  # of the power
_WIDEST_BAND = 4.0  # times the mean frequency: beyond lies only white noise
# Of the range of delays. What wraps around the rest lands on other traces than it left.
_PADDING = 0.6


@dataclass(frozen=True)
class Band:
    """The smoothed `amplitudes` of some traces, with a peak of 1, from zero to Nyquist.

    `top` is where they end, in cycles per sample. `period` is the dominant one, in samples.
    """

    amplitudes: Array
    top: float
    period: float

    @classmethod
    def of(cls, traces: Array) -> Self:
        """Measure the band of traces whose peak is near 1."""
        n_fft = 2 * fft.next_fast_len(-(-traces.shape[-1] // 2), real=True)
        powers = power(fft.rfft(traces, n_fft)).sum(axis=0, dtype=float) + 1e-30
        frequencies = fft.rfftfreq(n_fft)
        mean = np.average(frequencies[1:], weights=powers[1:])
        powers = ndimage.gaussian_filter1d(powers, n_fft * mean / 8)
        top = frequencies[np.searchsorted(np.cumsum(powers), _IN_BAND * powers.sum())]
        dominant = np.average(frequencies[1:], weights=powers[1:] ** 2)  # white noise hardly counts
        return cls(np.sqrt(powers / powers.max()), min(top, _WIDEST_BAND * mean), 1 / dominant)


class Radon:
    """The operator A that draws events along t = τ + slope * position, for evenly spaced `slopes`.

    Times are in samples. A model has the shape (n_terms, n_curves, n_times). The first term has
    one height on all traces. With a `trend`, a second grows with position, so that an event's
    amplitude and wavelet may change along it. A row is a complex signal, sampled only as finely as
    the `band` needs, so its magnitude is an envelope. A's wavelet has the band's amplitudes to the
    power `colour`: the nearer to 1, the shorter the events of a model.
    """

    def __init__(
        self,
        positions: Array,
        slopes: Array,
        band: Band,
        n_samples: int,
        colour: float,
        trend: float = 0.0,
    ) -> None:
        self.slopes, self.band = slopes, band
        self._n_traces, self._n_samples = len(positions), n_samples
        reach = np.ptp(np.outer(slopes[[0, -1]], positions))
        self._n_fft = fft.next_fast_len(int(n_samples + _PADDING * reach + band.period), real=True)
        n_times = WIDTH * fft.next_fast_len(int(band.top * self._n_fft / WIDTH + 1), real=True)
        self._n_band = min(n_times, self._n_fft // 2)
        self.shape = 1 + bool(trend), len(slopes), n_times
        require_memory(
            (160 * len(slopes) + 2 * len(positions) ** 2) * n_times,
            f"A Radon transform of {len(slopes):,} curves",
            "pass a narrower range, and check its units",
        )
        self.period = band.period * n_times / self._n_fft  # in samples of the model
        self.times = np.arange(n_times) * self._n_fft / n_times
        self.times[self.times > (self._n_fft + n_samples) / 2] -= self._n_fft  # they wrap around

        colours, known = np.zeros(n_times), np.linspace(0, 0.5, len(band.amplitudes))
        frequencies = np.arange(self._n_band) / self._n_fft
        colours[: self._n_band] = np.interp(frequencies, known, band.amplitudes) ** colour
        centred = positions - positions.mean()
        heights = np.array([np.ones(len(centred)), trend * centred / centred.std()])[
            : self.shape[0]
        ]

        # Phases are counted from the middle curve, which makes A Aᴴ real.
        spare = (0, -len(positions) % kernels.GROUP)
        cycles = -np.pad(positions, spare) / self._n_fft
        turns = cycles * (slopes[1] - slopes[0])
        self._steps, self._centres = self._phasors(turns), self._phasors(cycles * slopes.mean())
        sizes = (np.pad(heights, [(0, 0), spare])[..., None] * colours).astype(np.float32)
        self._starts = sizes * self._phasors(-turns * (len(slopes) - 1) / 2)
        self._back_centres, self._back_starts = self._centres.conj(), self._starts.conj()

        self._work, self._sums = (aligned_empty((len(v), 2, WIDTH)) for v in (positions, slopes))
        n_pairs = len(positions) * (len(positions) + 1) // 2
        self._factors = aligned_empty((n_times // WIDTH, n_pairs, WIDTH))
        angles = 2 * np.pi * turns[: len(positions)]
        kernels.fill_gram(angles, len(slopes), heights.T @ heights, colours**2, self._factors)
        kernels.factorise(self._factors, len(positions), RIDGE * len(slopes))

    def to_traces(self, model: Array) -> Array:
        """Return A m."""
        spectra, part = np.zeros_like(self._steps), np.empty_like(self._steps)
        for term, starts in zip(fft.fft(model), self._starts, strict=True):
            kernels.spread(_real(term), _real(self._steps), _real(part))
            part *= starts
            spectra += part
        spectra *= self._centres
        return self._from_band(spectra[: self._n_traces])

    def to_model(self, traces: Array) -> Array:
        """Return the damped least-squares model of some traces, Aᴴ (A Aᴴ + ridge)⁻¹ d."""
        spectra = np.zeros_like(self._steps)
        spectra[: self._n_traces, : self._n_band] = self._to_band(traces)
        spectra *= self._back_centres
        kernels.solve(self._factors, self._n_traces, _real(spectra), self._work)
        model = np.empty(self.shape, np.complex64)
        for term, starts in zip(model, self._back_starts, strict=True):
            kernels.stack(_real(spectra * starts), _real(self._steps), _real(term), self._sums)
        return fft.ifft(model, overwrite_x=True)

    def in_band(self, traces: Array) -> Array:
        """Return traces without the frequencies that a model cannot hold."""
        return self._from_band(self._to_band(traces))

    def _to_band(self, traces: Array) -> Array:
        return fft.rfft(traces, self._n_fft)[:, : self._n_band]

    def _from_band(self, spectra: Array) -> Array:
        return fft.irfft(spectra[:, : self._n_band], self._n_fft)[:, : self._n_samples]

    def _phasors(self, cycles: Array) -> Array:
        """Return, for each trace and frequency, the phase that grows by `cycles` with each."""
        phases = np.outer(cycles, np.arange(self.shape[-1]))
        angles = (2 * np.pi * (phases - phases.round())).astype(np.float32)
        return np.cos(angles) + 1j * np.sin(angles)


def _real(values: Array) -> Array:
    return values.view(np.float32)
