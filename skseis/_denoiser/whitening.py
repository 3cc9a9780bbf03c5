"""Into units in which the noise is the same everywhere and at every frequency, and back."""

import numpy as np
from scipy import fft

from skseis._core.amplitudes import unit_scale
from skseis._core.typing import Array
from skseis.noise import NoiseModel

_LEVELS = (1e-7, 1e7)  # of the peak amplitude: the reach of float32
_SPECTRUM_FLOOR = 0.3  # without one, signal outside the band of the noise would swamp all else


class Whitener:
    """Divides data by `strength` times the local level of a noise model, and by its spectrum."""

    def __init__(self, model: NoiseModel, X: Array, strength: float, n_threads: int) -> None:
        self.scale, self.n_threads = unit_scale(X), n_threads
        self.level = model._smooth_std(self.scale / strength, np.float32).clip(*_LEVELS)
        power = np.maximum(model._power(X.shape[-1]), _SPECTRUM_FLOOR)
        self.amplitude = np.sqrt(power).astype(np.float32)

    def normalise(self, X: Array) -> Array:
        """Return `X` in float32, in units of the local noise level."""
        result = (X / self.scale).astype(np.float32, copy=False)
        result /= self.level
        return result

    def restore(self, normalised: Array, dtype: np.dtype) -> Array:
        """Undo `normalise`, overwriting its result."""
        normalised *= self.level
        result = normalised.astype(dtype, copy=False)
        result *= self.scale
        return result

    def whiten(self, normalised: Array) -> Array:
        """Flatten the spectrum of the noise."""
        return self._filter(normalised, 1 / self.amplitude)

    def colour(self, white: Array) -> Array:
        """Undo `whiten`."""
        return self._filter(white, self.amplitude)

    def _filter(self, X: Array, response: Array) -> Array:
        # The DCT mirrors a trace at its ends, where the FFT would wrap it around.
        spectra = fft.dct(X, workers=self.n_threads)
        spectra *= response
        return fft.idct(spectra, overwrite_x=True, workers=self.n_threads)
