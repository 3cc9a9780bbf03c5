"""What is known of the noise in one array."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from skseis._core.parameters import make_rng
from skseis._core.typing import Array, Seed, Shape
from skseis.noise._grid import interpolate


@dataclass(eq=False, repr=False)
class NoiseModel:
    """Gaussian noise, independent between traces, with one spectrum and a level that varies.

    `estimate_noise` makes one.

    Attributes
    ----------
    shape : tuple of int
        The shape of the array that it describes.
    spectrum : ndarray of shape (n_frequencies,)
        Relative power, with a mean of 1, at even steps from zero to the Nyquist frequency.
    levels : ndarray
        The standard deviation on a coarse grid over the array, in the units of the data.
    centres : tuple of ndarray
        The positions of that grid along each axis, in samples.
    mute_edges : ndarray
        The flat indices at which mutes begin and end.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.noise import estimate_noise
    >>> model = estimate_noise(3 * np.random.default_rng(0).standard_normal((100, 300)))
    >>> round(model.std), model.local_std().shape, model.sample(0).shape
    (3, (100, 300), (100, 300))
    """

    shape: Shape
    spectrum: Array
    levels: Array
    centres: tuple[Array, ...]
    mute_edges: Array

    @property
    def std(self) -> float:
        """The rms of the noise outside mutes, in the units of the data."""
        local, peak = self.local_std(), self.levels.max()
        n_live = np.count_nonzero(local)
        return float(peak * np.sqrt(np.sum((local / peak) ** 2) / n_live)) if n_live else 0.0

    def local_std(self) -> Array:
        """Return the standard deviation at every sample.

        Returns
        -------
        ndarray of the shape of the data
            In the units of the data, and zero in mutes.
        """
        local = self._smooth_std()
        run_lengths = np.diff(self.mute_edges, prepend=0, append=local.size)
        local[np.repeat(np.arange(len(run_lengths)) % 2 == 1, run_lengths).reshape(self.shape)] = 0
        return local

    def sample(self, random_state: Seed = None) -> Array:
        """Draw new noise from the model.

        Parameters
        ----------
        random_state : int, RandomState or Generator, optional
            Seeds the noise.

        Returns
        -------
        ndarray of the shape of the data
            The noise, which is zero in mutes.
        """
        white = make_rng(random_state).standard_normal(self.shape)
        return self.local_std() * fft.idct(
            white * np.sqrt(self._power(self.shape[-1])), norm="ortho"
        )

    def _power(self, n_samples: int) -> Array:
        """Return the spectrum at the frequencies of a DCT of `n_samples`."""
        known = np.linspace(0, 1, len(self.spectrum))
        power = np.interp(np.arange(n_samples) / n_samples, known, self.spectrum)
        return power / power.mean()

    def _smooth_std(self, scale: float = 1.0, dtype: DTypeLike = float) -> Array:
        """Return the standard deviation over `scale` at every sample, mutes included."""
        local = (self.levels / scale).astype(dtype)
        for axis, (centres, length) in enumerate(zip(self.centres, self.shape, strict=True)):
            local = interpolate(local, centres, length, axis)
        return local

    def _for_other_traces(self, shape: Shape) -> "NoiseModel":
        """Return the typical trace's noise, for all traces of an array of this `shape`."""
        lateral_axes = tuple(range(len(shape) - 1))
        levels = np.median(self.levels, axis=lateral_axes, keepdims=True)
        centres = (*(np.zeros(1) for _ in lateral_axes), self.centres[-1])
        return NoiseModel(shape, self.spectrum, levels, centres, np.zeros(0, int))

    def __repr__(self) -> str:
        return f"NoiseModel(shape={self.shape}, std={self.std:.4g})"


def uniform_noise(shape: Shape, std: float) -> NoiseModel:
    """Return the model of white noise that has one level everywhere."""
    centres = tuple(np.zeros(1) for _ in shape)
    return NoiseModel(shape, np.ones(2), np.full([1] * len(shape), std), centres, np.zeros(0, int))
