"""The cosine transform of patches, scaled by the noise."""

import math
from functools import reduce

import numpy as np
from scipy import fft, linalg

from skseis._core.typing import Array, Shape
from skseis._signal.frames import sine_taper

_MOST_JOINT_TRACES = 56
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
        # A factor for each axis costs less than their Kronecker product, once that is large.
        inverses = [
            sine_taper(n)[:, None] * c.T for n, c in zip(across, lateral_cosines, strict=True)
        ]
        if math.prod(across) <= _MOST_JOINT_TRACES:
            lateral_cosines, inverses = (
                [reduce(np.kron, lateral_cosines)],
                [reduce(np.kron, inverses)],
            )
        forward = [*lateral_cosines, cosines @ (modes / stds) @ modes.T]
        backward = [
            *inverses,
            sine_taper(n_samples)[:, None] * (modes * stds) @ modes.T @ cosines.T,
        ]
        self.forward, self.backward = (
            [m.astype(np.float32) for m in ms] for ms in (forward, backward)
        )

    def analyse(self, patches: Array, out: Array | None = None) -> Array:
        """Return coefficients of shape (patch_size, n_patches), in the memory of `out` if given."""
        return _apply(self.forward, patches, out).reshape(-1, patches.shape[-1])

    def synthesise(self, coefficients: Array) -> Array:
        """Return tapered patches of shape (n_traces, n_samples, n_patches)."""
        return _apply(self.backward, coefficients)


def _apply(factors: list[Array], values: Array, out: Array | None = None) -> Array:
    n_before = 1
    for factor in factors:
        shape = (n_before, len(factor), -1)
        target = out.reshape(shape) if out is not None and factor is factors[-1] else None
        values = np.matmul(factor, values.reshape(shape), out=target)
        n_before *= len(factor)
    return values
