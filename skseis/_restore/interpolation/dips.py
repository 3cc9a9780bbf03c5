"""The dips in a window, estimated from all its frequencies together."""

import numpy as np
from scipy import fft

from skseis._signal.robust import divide
from skseis._signal.tiling import outer_product
from skseis._typing import Array, Shape

_DIPS_PER_TRACE = 3.75  # of the window's length: finer than the dominant frequency resolves
_WHITENING = 0.75  # below 1, so that frequencies with no signal count for little


class DipScan:
    """Sums a spectrum along the lines ``k = dip * f``, and spreads the sums back along them.

    An event lies on one line, and its aliases cross many, so only the event adds up. Spectra have
    shape (*wavenumbers, n_frames, n_frequencies), with two wavenumbers to each trace of `window`.
    `steepest` is in samples per trace.
    """

    def __init__(self, window: Shape, frequencies: Array, steepest: float) -> None:
        self.axes = tuple(range(len(window)))
        self.to_dips, tapers = [], []
        for length in window:
            dips = np.linspace(-steepest, steepest, 2 * int(_DIPS_PER_TRACE * length / 2) + 1)
            lags = fft.fftfreq(2 * length, 0.5 / length)
            phases = np.exp(-2j * np.pi * outer_product([frequencies, lags, dips]))
            self.to_dips.append(phases.astype(np.complex64))
            tapers.append(1 - np.abs(lags, dtype=np.float32) / length)
        self.to_lags = [matrices.conj().swapaxes(1, 2).copy() for matrices in self.to_dips]
        self.lag_taper = outer_product(tapers)[..., None, None]

    def __call__(self, spectra: Array, sharpness: int) -> Array:
        """Return spectra that hold the same dips, their strengths raised to the `sharpness`."""
        evened = divide(spectra, spectra.mean(self.axes, keepdims=True) ** _WHITENING)
        covariances = fft.ifftn(evened.astype(np.float32), axes=self.axes)
        strengths = _apply(self.to_dips, covariances).real.clip(0).mean(axis=-1, keepdims=True)
        strengths = divide(strengths, strengths.max(self.axes, keepdims=True)) ** sharpness
        covariances = _apply(self.to_lags, strengths.astype(np.complex64))
        return fft.fftn(covariances * self.lag_taper, axes=self.axes).real.clip(0)


def _apply(matrices: list[Array], values: Array) -> Array:
    """Multiply along each lateral axis by that axis's matrix for each frequency."""
    values = np.moveaxis(values, -1, 0)
    for matrix in matrices:
        n_frequencies, length, *others = values.shape
        product = values.reshape(n_frequencies, length, -1).swapaxes(1, 2) @ matrix
        values = product.reshape(len(matrix), *others, -1)
    return np.moveaxis(values, (0, 1), (-1, -2))
