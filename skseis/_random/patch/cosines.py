"""The cosine transform of groups of patches, scaled by the noise.

Each cosine is even or odd about the middle of the patch, and stays so under the whitening and the
taper. Folding the patch there halves the products.
"""

import math

import numpy as np
from scipy import fft, linalg

from skseis._accel.jit import inner_jit
from skseis._accel.lanes import RUN, WIDTH, aligned_empty, load, store, zeros
from skseis._signal.frames import sine_taper
from skseis._typing import Array, Shape

_NOISE_FLOOR = 0.05  # of the mean noise power
_BLOCK = 4  # cosines that are summed at a time


class CosineBasis:
    """A DCT of patches in which noise of the given `spectrum` is white, with unit variance.

    Attributes
    ----------
    forward, backward : tuple of ndarray
        For each axis, the first half of each cosine, with one sample to a row. The `backward` ones
        also taper the patch. Zeros pad them to whole blocks of the kernels.
    """

    def __init__(self, patch_shape: Shape, spectrum: Array) -> None:
        n_samples = patch_shape[-1]
        self.size = math.prod(patch_shape)
        *lateral, cosines = (fft.dct(np.eye(n), norm="ortho", axis=0) for n in patch_shape)
        autocorrelation = fft.irfft(spectrum, 2 * max(1, len(spectrum) - 1))[: len(spectrum)]
        lags = np.pad(autocorrelation, (0, n_samples))[:n_samples]
        variances, modes = linalg.eigh(linalg.toeplitz(lags))
        stds = np.sqrt(np.maximum(variances, _NOISE_FLOOR))
        forward = [*lateral, cosines @ (modes / stds) @ modes.T]
        backward = [*lateral, cosines @ (modes * stds) @ modes.T]
        # Folding adds the middle sample of an odd length to itself.
        self.forward = tuple(_first_half(factor, 1, middle=0.5) for factor in forward)
        self.backward = tuple(_first_half(f, sine_taper(len(f)), middle=1) for f in backward)
        self.patch_shape = patch_shape

    def scratch(self) -> Array:
        """Return the working memory of the kernels: room for two groups, with a run to spare."""
        return aligned_empty((2, self.size + RUN, WIDTH))


def _first_half(cosines: Array, taper: Array | float, middle: float) -> Array:
    length = len(cosines)
    half = np.zeros(((length + 1) // 2, length + _BLOCK - 1), np.float32)
    half[:, :length] = (cosines * taper).T[: len(half)]
    half[length // 2 :] *= middle
    return half


@inner_jit
def to_cosines(half: Array, values: Array, out: Array, size: int, step: int) -> None:
    """Transform `size` flat values, along an axis whose samples lie `step` apart."""
    length = half.shape[1] - _BLOCK + 1
    last = (length - 1) * step
    for line in range(0, size, length * step):
        for at in range(line, line + step, WIDTH):
            for k in range(0, length, _BLOCK):
                ks = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
                a = b = c = d = zeros(values)
                for i in range(len(half)):
                    early, late = load(values, at + i * step), load(values, at + last - i * step)
                    even, odd = early + late, early - late
                    a, b = a + half[i, ks[0]] * even, b + half[i, ks[1]] * odd
                    c, d = c + half[i, ks[2]] * even, d + half[i, ks[3]] * odd
                # From last to first, so that the last cosine overwrites those past it.
                store(out, at + min((k + 3) * step, last), d)
                store(out, at + min((k + 2) * step, last), c)
                store(out, at + min((k + 1) * step, last), b)
                store(out, at + k * step, a)


@inner_jit
def from_cosines(half: Array, values: Array, out: Array, size: int, step: int) -> None:
    """Undo `to_cosines`, two samples and their mirror images at a time."""
    length = half.shape[1] - _BLOCK + 1
    last = (length - 1) * step
    for line in range(0, size, length * step):
        for at in range(line, line + step, WIDTH):
            for i in range(0, len(half), 2):
                j = min(i + 1, len(half) - 1)
                first, second = np.uint64(i), np.uint64(j)
                a = b = c = d = zeros(values)
                for k in range(0, length, 2):
                    even, at_even = load(values, at + k * step), np.uint64(k)
                    odd, at_odd = load(values, at + min((k + 1) * step, last)), np.uint64(k + 1)
                    a, b = a + half[first, at_even] * even, b + half[first, at_odd] * odd
                    c, d = c + half[second, at_even] * even, d + half[second, at_odd] * odd
                store(out, at + i * step, a + b)
                store(out, at + last - i * step, a - b)
                store(out, at + j * step, c + d)
                store(out, at + last - j * step, c - d)
