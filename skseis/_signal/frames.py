"""Short-time Fourier transforms of traces, and the overlap-add that inverts them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skseis._signal.grid import piece_means
from skseis._signal.tiling import outer_product
from skseis._typing import Array, Shape


def sine_taper(length: int) -> Array:
    """Return half a period of a sine, in float32. Squared, half-overlapping copies sum to one."""
    return np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)


def hann_taper(shape: Shape) -> Array:
    """Return a Hann window over all axes, in float32, with no zeros and an energy of one."""
    taper = outer_product([np.hanning(length + 2)[1:-1] for length in shape])
    return (taper / np.linalg.norm(taper)).astype(np.float32)


def power(spectra: Array) -> Array:
    """Return the squared magnitude of complex values."""
    return np.square(spectra.real) + np.square(spectra.imag)


def mean_power(powers: Array) -> Array:
    """Average `powers` over frequency, in float64. On so short an axis, `einsum` is fastest."""
    return np.einsum("...f->...", powers).astype(float) / powers.shape[-1]


class Frames:
    """Half-overlapping frames of an even `length`, under a sine taper before and after.

    Frame j is centred between samples ``j * hop - 1`` and ``j * hop``. Spectra are scaled so that
    white noise has its variance as the mean power at every frequency.
    """

    def __init__(self, n_samples: int, length: int) -> None:
        self.n_samples, self.length, self.hop = n_samples, length, length // 2
        self.n_frames = 1 - (-n_samples // self.hop)
        self.centres = self.hop * np.arange(self.n_frames) - 0.5
        self.frequencies = fft.rfftfreq(length)  # in cycles per sample
        self._taper = sine_taper(length)

    def analyse(self, X: Array) -> Array:
        """Return spectra of shape (..., n_frames, n_frequencies)."""
        margins = (self.hop, self.n_frames * self.hop - self.n_samples)
        padded = np.pad(X, [(0, 0)] * (X.ndim - 1) + [margins])
        frames = sliding_window_view(padded, self.length, axis=-1)[..., :: self.hop, :]
        return fft.rfft(frames * (self._taper / self.hop**0.5), overwrite_x=True)

    def synthesise(self, spectra: Array) -> Array:
        """Undo `analyse`."""
        frames = fft.irfft(spectra, self.length)
        frames *= self._taper * self.hop**0.5
        halves = frames[..., :-1, self.hop :] + frames[..., 1:, : self.hop]
        return halves.reshape(*spectra.shape[:-2], self.hop * (self.n_frames - 1))[
            ..., : self.n_samples
        ]

    def expected(self, spectrum: Array) -> Array:
        """Return a frame's mean power, in noise whose `spectrum` is finely sampled from zero."""
        count = spectrum.shape[-1]
        taper = power(fft.fft(self._taper.astype(float), 2 * count)) / self.hop / (2 * count)
        centres = np.rint(2 * count * self.frequencies).astype(int)[:, None]
        below, above = (taper[(centres + side * np.arange(count)) % len(taper)] for side in (-1, 1))
        return spectrum @ (below + above).T

    def live_share(self, muted: Array) -> Array:
        """Return the share of each frame that was recorded, of shape (..., n_frames)."""
        lengths = np.diff(np.arange(0, self.n_samples, self.hop), append=self.n_samples)
        halves = (1 - piece_means(muted, self.hop)) * lengths / self.length
        halves = np.pad(halves.astype(np.float32), [(0, 0)] * (muted.ndim - 1) + [(1, 1)])
        return halves[..., :-1] + halves[..., 1:]
