"""Short-time spectra: the transform, the overlap-add that inverts it, and sums over each frame."""

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import WIDTH, load, store, total, zeros
from skseis._accel.products import as_panels, multiply
from skseis._signal.grid import piece_means
from skseis._signal.tiling import outer_product
from skseis._typing import Array, Shape

_LONGEST_PRODUCT = 128  # samples: up to here a product with the sinusoids beats the FFT


def sine_taper(length: int) -> Array:
    """Return half a period of a sine, in float32. Squared, half-overlapping copies sum to one."""
    return np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)


def hann_taper(shape: Shape) -> Array:
    """Return a Hann window over all axes, in float32, with no zeros and an energy of one."""
    taper = outer_product([np.hanning(length + 2)[1:-1] for length in shape])
    return (taper / np.linalg.norm(taper)).astype(np.float32)


def power(spectra: Array) -> Array:
    """Return the squared magnitude of complex values."""
    if spectra.dtype != np.complex64 or not spectra.flags.c_contiguous or not spectra.ndim:
        return np.square(spectra.real) + np.square(spectra.imag)
    powers = np.empty(spectra.shape, np.float32)
    _powers(spectra.reshape(-1), powers.reshape(-1))
    return powers


@jit
def _powers(values: Array, powers: Array) -> None:
    for i in range(len(values)):
        powers[i] = values[i].real * values[i].real + values[i].imag * values[i].imag


def mean_power(powers: Array) -> Array:
    """Average `powers` over frequency, in float64. On so short an axis, `einsum` is fastest."""
    return np.einsum("...f->...", powers).astype(float) / powers.shape[-1]


def real_rows(spectra: Array) -> Array:
    """Return one frame to a row, with its real and imaginary parts in turn: a view if it can be."""
    return (
        np.ascontiguousarray(spectra, np.complex64).reshape(-1, spectra.shape[-1]).view(np.float32)
    )


def frame_products(first: Array, second: Array) -> Array:
    """Return the real part of the sum of ``first * second.conj()`` in each frame, in float32."""
    products = np.empty(first.shape[:-1], np.float32)
    _products(real_rows(first), real_rows(second), products.reshape(-1))
    return products


def frame_powers(spectra: Array) -> Array:
    """Return the mean power of each frame, in float64."""
    return frame_products(spectra, spectra) / np.float64(spectra.shape[-1])


def frame_misfits(spectra: Array, predicted: Array, most_gain: float) -> Array:
    """Return the mean power that the prediction misses, if it may be scaled up by so much."""
    misfits = np.empty(spectra.shape[:-1])
    _misfits(real_rows(spectra), real_rows(predicted), most_gain, misfits.reshape(-1))
    return misfits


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
        self._is_short = length <= _LONGEST_PRODUCT and not length % WIDTH

    def analyse(self, X: Array) -> Array:
        """Return spectra of shape (..., n_frames, n_frequencies)."""
        if self._is_short and (X.dtype, X.shape[-1]) == (np.float32, self.n_samples):
            spectra = np.empty((*X.shape[:-1], self.n_frames, self.hop + 1), np.complex64)
            line = np.zeros((self.n_frames + 1) * self.hop, np.float32)
            frames = np.ndarray((self.n_frames, self.length), "f4", line, strides=(4 * self.hop, 4))
            rows = np.ascontiguousarray(X).reshape(-1, self.n_samples)
            _analyse(rows, _sinusoids(self.length)[0], line, frames, spectra.reshape(-1).view("f4"))
            return spectra
        margins = (self.hop, self.n_frames * self.hop - self.n_samples)
        padded = np.pad(X, [(0, 0)] * (X.ndim - 1) + [margins])
        frames = sliding_window_view(padded, self.length, axis=-1)[..., :: self.hop, :]
        return fft.rfft(frames * (self._taper / self.hop**0.5), overwrite_x=True)

    def synthesise(self, spectra: Array) -> Array:
        """Undo `analyse`."""
        is_whole = spectra.shape[-2:] == (self.n_frames, self.hop + 1)
        if self._is_short and is_whole and spectra.dtype == np.complex64:
            X = np.empty((*spectra.shape[:-2], self.n_samples), np.float32)
            parts = real_rows(spectra).reshape(-1, self.n_frames, self.length + 2)
            _synthesise(parts, _sinusoids(self.length)[1], X.reshape(-1, self.n_samples))
            return X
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


@cache
def _sinusoids(length: int) -> tuple[Array, Array]:
    """Return the panels that take a frame to the parts of its spectrum, and those that go back.

    Zero frequency has no imaginary part, so that of the first holds the Nyquist frequency.
    """
    taper, gain = sine_taper(length).astype(float), (length // 2) ** 0.5
    forward = fft.rfft(np.diag(taper / gain)).view(float)
    forward[:, 1] = forward[:, length]
    backward = fft.irfft(np.eye(length + 2).view(complex)) * taper * gain
    return as_panels(forward[:, :length].T), as_panels(backward.T)


@jit
def _analyse(rows: Array, panels: Array, line: Array, frames: Array, spectra: Array) -> None:
    """Transform each row into the flat, real `spectra`. `frames` views the zeros in `line`."""
    n_frames, length = frames.shape
    packed = np.empty((n_frames, length), np.float32)
    for row in range(len(rows)):
        for i in range(rows.shape[1]):
            line[np.uint64(length // 2 + i)] = rows[row, i]
        multiply(frames, panels, packed, len(panels), WIDTH)
        for frame in range(n_frames):
            at = (row * n_frames + frame) * (length + 2)
            for i in range(0, length, WIDTH):
                store(spectra, at + i, load(packed, frame * length + i))
            spectra[at + length] = packed[frame, 1]
            spectra[at + 1] = spectra[at + length + 1] = 0


@jit
def _synthesise(spectra: Array, panels: Array, rows: Array) -> None:
    n_frames, length = spectra.shape[1], len(panels) * WIDTH
    frames, hop = np.empty(n_frames * length, np.float32), length // 2
    for row in range(len(rows)):
        multiply(spectra[row], panels, frames, len(panels), WIDTH)
        for first in range(0, rows.shape[1], hop):
            for i in range(min(hop, rows.shape[1] - first)):
                at = np.uint64(2 * first + hop + i)
                rows[row, np.uint64(first + i)] = frames[at] + frames[at + np.uint64(hop)]


@jit
def _products(first: Array, second: Array, products: Array) -> None:
    for row in range(len(first)):
        products[row] = product(first, second, row)


@jit
def _misfits(spectra: Array, predicted: Array, most_gain: float, misfits: Array) -> None:
    for row in range(len(spectra)):
        energy = product(predicted, predicted, row)
        gain = min(max(product(spectra, predicted, row) / energy, 1), most_gain) if energy else 1
        misfits[row] = squared_distance(spectra, predicted, row, gain) * 2 / spectra.shape[1]


@inner_jit
def product(first: Array, second: Array, row: int) -> Any:
    """Return ``first[row] @ second[row]``."""
    length, sums, rest = first.shape[1], zeros(first), np.float32(0)
    for at in range(row * length, (row + 1) * length - WIDTH + 1, WIDTH):
        sums = sums + load(first, at) * load(second, at)
    for i in range(length % WIDTH):
        rest += first[row, np.uint64(length - 1 - i)] * second[row, np.uint64(length - 1 - i)]
    return total(sums) + rest


@inner_jit
def squared_distance(first: Array, second: Array, row: int, gain: float) -> Any:
    """Return the energy of ``first[row] - gain * second[row]``."""
    length, sums, rest = first.shape[1], zeros(first), np.float32(0)
    for at in range(row * length, (row + 1) * length - WIDTH + 1, WIDTH):
        difference = load(first, at) - gain * load(second, at)
        sums = sums + difference * difference
    for i in range(length % WIDTH):
        last = np.uint64(length - 1 - i)
        rest += (first[row, last] - np.float32(gain) * second[row, last]) ** 2
    return total(sums) + rest
