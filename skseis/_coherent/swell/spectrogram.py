"""The low band of a gather, in time and frequency."""

import numpy as np

from skseis._accel.threads import batches, thread_map
from skseis._coherent.swell.extension import extend, prediction_step
from skseis._signal.frames import Frames, power, sine_taper
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

_TRACES_PER_BATCH = 64
_ROUNDING = 1e-12  # no trace counts as having less power than this, with a peak of 1


class _HannFrames(Frames):
    """Frames under a Hann taper, which leaks less of a strong swell upward than a sine does.

    They restore a trace only as the mean of two sets that lie a quarter of a frame apart.
    """

    def __init__(self, n_samples: int, length: int) -> None:
        super().__init__(n_samples, length)
        self._taper = (4 / 3) ** 0.5 * sine_taper(length) ** 2  # four squares then sum to two


class Spectrogram:
    """Short-time spectra of a gather up to `max_frequency`, in units of its peak.

    Two sets of `Frames` are interleaved, so that frames lie a quarter of their length apart.
    With `spans_mutes`, the swell is continued into mutes as it is past the ends.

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
    live_traces : ndarray of shape (n_traces,)
        Whether any frame is live.
    bias : ndarray of shape (n_traces,)
        The DC biases, which are left out of the spectra.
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
        spans_mutes: bool = True,
    ) -> None:
        self._n_samples, self._n_threads = gather.shape[1], n_threads
        self._spans_mutes = spans_mutes
        self._scale, self._step = unit_scale(gather), prediction_step(dt, max_frequency)
        self._hop = max(min(round(window_length / dt / 4), self._n_samples // 4), 1)
        self._margin = 4 * self._hop
        self._frames = _HannFrames(self._n_samples + 2 * self._margin - self._hop, 4 * self._hop)
        frequencies = self._frames.frequencies / dt
        n_low = round(max_frequency / frequencies[1]) + 1  # up to the nearest frequency
        self.fractions = frequencies[:n_low, None] / max_frequency
        self.n_periods = self._n_samples * dt * max_frequency
        # The frames that overlap the record: their middles run from a hop before its start.
        self._middles = np.arange(-self._hop, self._n_samples + 2 * self._hop, self._hop)
        self._kept = slice(3, 3 + len(self._middles))
        rows = [gather[batch] for batch in batches(len(gather), _TRACES_PER_BATCH)]
        parts = zip(*thread_map(self._analyse, rows, n_threads), strict=True)
        self.cells, self.octave, self.total, self.live, self.bias = map(np.concatenate, parts)
        self.live_traces: Array = self.live[:, 0].sum(axis=1) > 0
        self.power = power(self.cells).astype(float)

    def to_gather(self, rows: Array, gains: Array, offsets: Array | float = 0) -> Array:
        """Return a gather with the cells of these `rows` times `gains`, plus their `offsets`."""
        cells = gains * self.cells[rows]
        parts = [cells[batch] for batch in batches(len(cells), _TRACES_PER_BATCH)]
        traces = np.concatenate(thread_map(self._synthesise, parts, self._n_threads))
        gather = np.zeros((len(rows), self._n_samples), traces.dtype)
        gather[rows] = self._scale * (traces + offsets)
        return gather

    def _analyse(self, traces: Array) -> tuple[Array, ...]:
        recorded, traces = ~muted_samples(traces), traces / self._scale
        bias = _tapered_mean(traces, recorded)
        known = recorded if self._spans_mutes else np.ones_like(recorded)
        extended = extend(traces - bias[:, None] * recorded, known, self._margin, self._step)
        pair = [
            self._frames.analyse(X) for X in (extended[:, : -self._hop], extended[:, self._hop :])
        ]
        cells = np.stack(pair, axis=2).reshape(len(traces), 2 * self._frames.n_frames, -1)
        cells = cells[:, self._kept].transpose(0, 2, 1)
        powers, n_low = power(cells), len(self.fractions)
        octave = powers[:, min(n_low, powers.shape[1] - 1) : 2 * n_low].mean(
            1, float, keepdims=True
        )
        inside = (self._middles >= 0) & (self._middles < self._n_samples)
        live = inside & recorded[:, None, self._middles * inside]
        total = np.sum(powers.sum(axis=1, keepdims=True) * live, 2, float, keepdims=True)
        total /= np.maximum(live.sum(axis=2, keepdims=True), 1)
        return cells[:, :n_low].copy(), octave, total + _ROUNDING * self._margin, live, bias

    def _synthesise(self, cells: Array) -> Array:
        frames = self._frames
        spectra = np.zeros((len(cells), 2 * frames.n_frames, frames.hop + 1), self.cells.dtype)
        spectra[:, self._kept, : cells.shape[1]] = cells.transpose(0, 2, 1)
        early = frames.synthesise(spectra[:, ::2])[:, self._margin :]
        late = frames.synthesise(spectra[:, 1::2])[:, self._margin - self._hop :]
        return (early[:, : self._n_samples] + late[:, : self._n_samples]) / 2


def _tapered_mean(traces: Array, recorded: Array) -> Array:
    """Return each trace's DC bias, under a taper that keeps swell from adding to it."""
    share = np.cumsum(recorded, axis=1, dtype=traces.dtype)
    share /= share[:, -1:] + 1
    weights = recorded * np.square(share * (1 - share))
    bias = np.sum(weights * traces, 1, float) / (np.sum(weights, 1, float) + 1e-300)
    return bias.astype(traces.dtype)
