"""The low band of a gather, in time and frequency."""

import numpy as np
from scipy import signal

from skseis._core.amplitudes import muted_samples, unit_scale
from skseis._core.threads import batches, thread_map
from skseis._core.typing import Array
from skseis._swell.extension import extend

_TRACES_PER_BATCH = 64
_ROUNDING = 1e-12  # no trace counts as having less power than this, with a peak of 1


class Spectrogram:
    """Short-time spectra of a gather up to `max_frequency`, in units of its peak.

    Frames are Hann windows a quarter of their length apart. A constant offset is left out.

    Attributes
    ----------
    cells, power : ndarray of shape (n_traces, n_frequencies, n_frames)
        The complex spectra, and their squared amplitudes.
    octave : ndarray of shape (n_traces, 1, n_frames)
        The mean power of the cells in the octave above `max_frequency`.
    total : ndarray of shape (n_traces, 1, 1)
        The power of an average frame, summed over all frequencies.
    live : ndarray of shape (n_traces, 1, n_frames)
        Whether the middle of a frame was recorded.
    fractions : ndarray of shape (n_frequencies, 1)
        The frequencies as fractions of `max_frequency`.
    n_periods : float
        The length of the record in periods of `max_frequency`.
    """

    def __init__(
        self,
        gather: Array,
        dt: float,
        max_frequency: float,
        window_length: float,
        n_threads: int | None,
    ) -> None:
        self._n_samples, self._dtype = gather.shape[1], gather.dtype
        self._scale, self._n_threads = unit_scale(gather), n_threads
        hop = max(min(round(window_length / dt / 4), self._n_samples // 4), 1)
        window = signal.get_window("hann", 4 * hop)
        self._stft = signal.ShortTimeFFT(window, hop, 1 / dt, phase_shift=None)
        self._n_padded = max(self._n_samples, 4 * hop)  # SciPy takes nothing shorter
        self.fractions = self._stft.f[self._stft.f <= max_frequency, None] / max_frequency
        self.n_periods = self._n_samples * dt * max_frequency
        rows = [gather[batch] for batch in batches(len(gather), _TRACES_PER_BATCH)]
        parts = zip(*thread_map(self._analyse, rows, n_threads), strict=True)
        self.cells, self.octave, self.total, self.live = map(np.concatenate, parts)
        self.power = np.abs(self.cells) ** 2

    def to_traces(self, cells: Array) -> Array:
        """Return the traces that have these `cells`, and nothing above them."""
        above = [(0, 0), (0, self._stft.f_pts - cells.shape[1]), (0, 0)]
        traces = np.empty((len(cells), self._n_samples), self._dtype)

        def invert(batch: slice) -> None:
            padded = self._stft.istft(np.pad(cells[batch], above), k1=self._n_padded)
            traces[batch] = self._scale * padded[:, : self._n_samples]

        # SciPy 1.13 fails on more traces than a frame has samples.
        n_traces = min(_TRACES_PER_BATCH, self._stft.m_num)
        thread_map(invert, batches(len(cells), n_traces), self._n_threads)
        return traces

    def _analyse(self, traces: Array) -> tuple[Array, Array, Array, Array]:
        stft, n_low = self._stft, len(self.fractions)
        recorded = ~muted_samples(traces)
        extended = extend(_without_bias(traces / self._scale, recorded), stft.m_num, stft.T)
        cells = stft.stft(extended, stft.p_min, stft.p_max(self._n_padded), k_offset=stft.m_num)
        power = cells.real**2 + cells.imag**2
        octave = power[:, min(n_low, stft.f_pts - 1) : 2 * n_low].mean(axis=1, keepdims=True)
        total = power.sum(axis=(1, 2), keepdims=True) * stft.hop / self._n_samples
        middles = stft.hop * (stft.p_min + np.arange(cells.shape[2]))
        inside = (middles >= 0) & (middles < self._n_samples)
        live = inside & recorded[:, None, middles * inside]
        return cells[:, :n_low].copy(), octave, total + _ROUNDING * stft.m_num**2, live


def _without_bias(traces: Array, recorded: Array) -> Array:
    """Subtract each trace's constant offset, under a taper that keeps swell from adding to it."""
    weights = recorded * np.hanning(traces.shape[1] + 2)[1:-1]
    bias = np.sum(weights * traces, axis=1) / (weights.sum(axis=1) + 1e-300)
    return traces - bias[:, None] * recorded
