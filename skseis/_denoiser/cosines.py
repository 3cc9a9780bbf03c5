"""The cosine transform of patches, scaled by the noise."""

from functools import reduce

import numpy as np
from scipy import fft, linalg

from skseis._core.typing import Array, Shape
from skseis._signal.frames import sine_taper

_NOISE_FLOOR = 0.05  # of the mean noise power


class CosineBasis:
    """A DCT of patches in which noise of the given `spectrum` is white, with unit variance."""

    def __init__(self, patch_shape: Shape, spectrum: Array) -> None:
        *across, n_samples = patch_shape
        *lateral_cosines, cosines = (fft.dct(np.eye(n), norm="ortho", axis=0) for n in patch_shape)
        autocorrelation = fft.irfft(spectrum, 2 * max(1, len(spectrum) - 1))[: len(spectrum)]
        lags = np.pad(autocorrelation, (0, n_samples))[:n_samples]
        variances, modes = linalg.eigh(linalg.toeplitz(lags))
        stds = np.sqrt(np.maximum(variances, _NOISE_FLOOR))
        lateral = reduce(np.kron, lateral_cosines)
        self.forward = lateral, cosines @ (modes / stds) @ modes.T
        self.backward = (
            reduce(np.kron, map(sine_taper, across))[:, None] * lateral.T,
            sine_taper(n_samples)[:, None] * (modes * stds) @ modes.T @ cosines.T,
        )

    def analyse(self, patches: Array) -> Array:
        """Return coefficients of shape (patch_size, n_patches)."""
        return _apply(*self.forward, patches).reshape(-1, patches.shape[-1])

    def synthesise(self, coefficients: Array) -> Array:
        """Return tapered patches of shape (n_traces, n_samples, n_patches)."""
        return _apply(*self.backward, coefficients)


def _apply(lateral: Array, temporal: Array, values: Array) -> Array:
    mixed = lateral.astype(np.float32) @ values.reshape(len(lateral), -1)
    return temporal.astype(np.float32) @ mixed.reshape(len(lateral), len(temporal), -1)
