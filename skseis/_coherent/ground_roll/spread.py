"""A shot as the filter sees it: live traces in order along the ground, and their low band."""

import numpy as np
from scipy import fft, ndimage

from skseis._signal.frames import power
from skseis._signal.grid import piece_centres
from skseis._signal.robust import divide
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array

_BAND = 5  # times the median frequency: surface waves reach no higher
_FADE = 0.25  # the share of that band over which the result fades out
_FRONT = (0.6, 0.9)  # the ramp of the mute, in travel times of the fastest wave
_BREAKS = 0.08  # seconds by which it is delayed, since the first breaks last so long
_PARTING = 0.4  # the share of its travel time by which that wave lags the first breaks
_SHUFFLED = 0.15  # of the offsets' range, from one trace to the next: random order gives a third
_PIECES = 64  # of a trace, in which its decay is measured
_DEEPEST = 1e-6  # no greater fall in power is undone


class Spread:
    """The spectra of live `traces` at these `distances` from the source, each of unit energy.

    The `rows` are the traces with their `decay` taken out, and muted ahead of the `fastest`
    wave. Modes are looked for `behind` a stricter mute, so that first breaks do not hide them.
    `period` is that of the median frequency, in seconds. Every length in time is set by it.
    `rings` tells whether the waves go on after they have passed, as those of a vibrator may.
    """

    def __init__(self, traces: Array, distances: Array, dt: float, fastest: float) -> None:
        self.rows = (traces / unit_scale(traces)).astype(np.float32)
        self.rows -= self.rows.mean(axis=1, keepdims=True) * (self.rows != 0)
        self.rings = False
        self.decay = _decay(self.rows)
        self.rows /= self.decay
        self.distances, self.dt, self.duration = distances, dt, dt * traces.shape[1]
        self._n_fft = fft.next_fast_len(3 * traces.shape[1] // 2, real=True)
        fronts, breaks = (distances[:, None] + 1) / fastest, min(_BREAKS, self.duration / 20)
        behind, _ = self._unit_spectra(self._muted(fronts, breaks))
        below = np.cumsum(power(behind).sum(axis=0))
        median = max(int(np.searchsorted(below, below[-1] / 2)), 4)
        self.period = self._n_fft * dt / median
        # Near the source the waves arrive with the first breaks, so there the mute is spared.
        self.rows = self._muted(fronts, np.minimum(_PARTING * fronts - self.period, breaks))
        spectra, self.sizes = self._unit_spectra(self.rows)
        band = np.s_[..., : fft.next_fast_len(_BAND * median)]
        self.spectra, self.behind = spectra[band], behind[band]
        self.frequencies = fft.rfftfreq(self._n_fft, dt)[band]

    def _muted(self, fronts: Array, delays: Array | float) -> Array:
        times = self.dt * np.arange(self.rows.shape[1]) - delays
        return self.rows * np.interp(times / fronts, _FRONT, (0, 1)).astype(np.float32)

    def _unit_spectra(self, rows: Array) -> tuple[Array, Array]:
        spectra = fft.rfft(rows, self._n_fft)
        sizes = np.sqrt(power(spectra).sum(axis=1, keepdims=True)).clip(1e-15)
        return spectra / sizes, sizes

    def set_aside(self, mode: Array) -> None:
        """Take out a wave that is to stay, so that no later step can take it."""
        self.spectra = self.spectra - mode
        self.rows = self.rows - self.to_rows(mode)

    def to_spectra(self, rows: Array) -> Array:
        """Transform and scale other traces as these were."""
        return fft.rfft(rows, self._n_fft)[:, : len(self.frequencies)] / self.sizes

    def to_rows(self, spectra: Array) -> Array:
        """Undo `to_spectra`."""
        fade = np.linspace(1 / _FADE, 0, len(self.frequencies), dtype=np.float32).clip(max=1)
        return fft.irfft(spectra * fade * self.sizes, self._n_fft)[:, : self.rows.shape[1]]

    def travel_times(self, slowness: Array) -> Array:
        """Return when the median frequency of a mode reaches each trace, as a column."""
        return self.distances[:, None] / self.velocity(slowness)

    def velocity(self, slowness: Array, frequency: float = 1.0) -> float:
        """Return the phase velocity of a mode, at this multiple of the median frequency."""
        return float(1 / np.interp(frequency / self.period, self.frequencies, slowness))


def ground_order(offsets: Array) -> Array:
    """Return the order of the traces along the ground: their own, unless they are shuffled."""
    if np.abs(np.diff(offsets)).mean() > _SHUFFLED * np.ptp(offsets):
        return np.argsort(offsets, kind="stable")
    return np.arange(len(offsets))


def _decay(rows: Array) -> Array:
    """Return how many times too loud most traces are at each time, as ungained ones start."""
    length = max(rows.shape[1] // _PIECES, 4)
    powers = piece_power(rows, length)
    usual = np.median(divide(powers, powers.sum(axis=1, keepdims=True)), axis=0)
    falling = np.maximum.accumulate(ndimage.uniform_filter1d(usual, 5)[::-1])[::-1]
    logs = np.log(divide(falling, max(np.median(falling), _DEEPEST * falling[0])).clip(1))
    smooth = ndimage.gaussian_filter1d(logs, 3, mode="nearest")
    times = np.arange(rows.shape[1])
    return np.exp(np.interp(times, piece_centres(len(times), length), smooth) / 2).astype("f4")
