"""Reading a gather along a path, on which interference is flat."""

import numpy as np
from scipy import fft, ndimage

from skseis._signal.robust import divide
from skseis._typing import Array

_N_PARTS = 6
_SPARE = 32  # samples, so that nothing wraps around


class Flattening:
    """Shifts each trace earlier by its entry in `path`, in samples. Column j is then one line."""

    def __init__(self, path: Array, n_samples: int) -> None:
        self.delays, self._n_samples = path.max() - path + _SPARE / 2, n_samples
        self.n_lines = fft.next_fast_len(n_samples + int(np.ptp(path)) + _SPARE, real=True)
        self.advance(np.zeros(len(path)))

    def advance(self, lags: Array) -> None:
        """Make the path later by a few samples on each trace."""
        self.delays = self.delays - lags
        cycles = np.outer(self.delays, fft.rfftfreq(self.n_lines))
        angles = (2 * np.pi * (cycles.round() - cycles)).astype(np.float32)
        self._phasors = np.cos(angles) + 1j * np.sin(angles)

    def apply(self, rows: Array) -> Array:
        """Return the shifted traces."""
        return fft.irfft(fft.rfft(rows, self.n_lines) * self._phasors, self.n_lines)

    def undo(self, flat: Array) -> Array:
        """Shift them back."""
        return fft.irfft(fft.rfft(flat) * self._phasors.conj(), self.n_lines)[:, : self._n_samples]

    def mask(self, live: Array) -> Array:
        """Shift a mask by whole samples."""
        flat = np.zeros((len(live), self.n_lines), np.float32)
        for row, values, first in zip(flat, live, self.delays.round().astype(int), strict=True):
            row[first : first + len(values)] = values
        return flat


def shared_power(flat: Array, weights: Array, live: Array, length: float) -> Array:
    """Return, for each line, the power that every part of its `live` stretch shares with the rest.

    A reflection may be tangent to a line in some parts, but not in all. The power is averaged over
    a Gaussian of `length` samples.
    """
    counts = np.cumsum(live, axis=0)
    parts = (_N_PARTS * (counts - 0.5).clip(0) / counts[-1].clip(1)).astype(int)
    cells = (parts * flat.shape[1] + np.arange(flat.shape[1])).ravel()
    sums, totals = (
        np.bincount(cells, values.ravel(), _N_PARTS * flat.shape[1]).reshape(_N_PARTS, -1)
        for values in (weights * flat, weights)
    )
    stacks = divide(sums, totals)
    others = (stacks.sum(axis=0) - stacks) / (_N_PARTS - 1)
    return ndimage.gaussian_filter1d(stacks * others, length).min(axis=0).clip(0)
