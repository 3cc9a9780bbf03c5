"""The cosine transform of groups of patches, scaled by the noise.

Each cosine is even or odd about the middle of the patch, and stays so under the whitening and the
taper. Folding the patch there halves the products.
"""

import math
from typing import Any

import numpy as np
from scipy import fft, linalg

from skseis._accel.jit import inner_jit
from skseis._accel.lanes import RUN, WIDTH, aligned_empty, load, store, zeros
from skseis._accel.products import COLUMNS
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
    last, left, end = (length - 1) * step, 0, step
    while left < size:
        right, following, end = _next_columns(left, end, step, last, size)
        for k in range(0, length, _BLOCK):
            lefts = rights = (zeros(values), zeros(values), zeros(values), zeros(values))
            for i in range(len(half)):
                at = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
                factors = half[i, at[0]], half[i, at[1]], half[i, at[2]], half[i, at[3]]
                early, late = load(values, left + i * step), load(values, left + last - i * step)
                lefts = _plus_terms(lefts, factors, early + late, early - late)
                if COLUMNS > 1:
                    early, late = (
                        load(values, right + i * step),
                        load(values, right + last - i * step),
                    )
                    rights = _plus_terms(rights, factors, early + late, early - late)
            # From last to first, so that the last cosine overwrites those past it.
            for j in range(_BLOCK - 1, -1, -1):
                store(out, left + min((k + j) * step, last), lefts[j])
                if COLUMNS > 1:
                    store(out, right + min((k + j) * step, last), rights[j])
        left = following


@inner_jit
def from_cosines(half: Array, values: Array, out: Array, size: int, step: int) -> None:
    """Undo `to_cosines`, two samples and their mirror images at a time."""
    length = half.shape[1] - _BLOCK + 1
    last, left, end = (length - 1) * step, 0, step
    while left < size:
        right, following, end = _next_columns(left, end, step, last, size)
        for first in range(0, len(half), 2):
            i, j = np.uint64(first), np.uint64(min(first + 1, len(half) - 1))
            lefts = rights = (zeros(values), zeros(values), zeros(values), zeros(values))
            for k in range(0, length, 2):
                at, even, odd = (
                    (np.uint64(k), np.uint64(k + 1)),
                    k * step,
                    min((k + 1) * step, last),
                )
                factors = half[i, at[0]], half[i, at[1]], half[j, at[0]], half[j, at[1]]
                lefts = _plus_terms(
                    lefts, factors, load(values, left + even), load(values, left + odd)
                )
                if COLUMNS > 1:
                    rights = _plus_terms(
                        rights, factors, load(values, right + even), load(values, right + odd)
                    )
            _unfold(lefts, out, left, np.int64(i) * step, np.int64(j) * step, last)
            if COLUMNS > 1:
                _unfold(rights, out, right, np.int64(i) * step, np.int64(j) * step, last)
        left = following


@inner_jit
def _next_columns(at: int, end: int, step: int, last: int, size: int) -> tuple[int, int, int]:
    """Return the start of the column to go with the one `at`, that of the next, and its `end`.

    The columns of a line start side by side, up to that line's `end`.
    """
    partner = at
    for _ in range(COLUMNS):
        partner = at if at < size else partner
        at += WIDTH
        if at == end:
            at, end = at + last, end + last + step
    return partner, at, end


@inner_jit
def _plus_terms(sums: Any, factors: Any, even: Array, odd: Array) -> Any:
    a, b, c, d = sums
    return a + factors[0] * even, b + factors[1] * odd, c + factors[2] * even, d + factors[3] * odd


@inner_jit
def _unfold(sums: Any, out: Array, at: int, first: int, second: int, last: int) -> None:
    a, b, c, d = sums
    store(out, at + first, a + b)
    store(out, at + last - first, a - b)
    store(out, at + second, c + d)
    store(out, at + last - second, c - d)
