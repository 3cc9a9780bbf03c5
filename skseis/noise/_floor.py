"""The floor of the local f-k spectrum.

Within a small window, each event lies along one line of the f-k plane, however steep or aliased it
is, while noise fills every wavenumber: alike if it is independent between traces, and in the
known shares of its smear if not.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skseis._signal import frames
from skseis._signal.robust import divide, row_quantile
from skseis._signal.tiling import window_starts
from skseis._typing import Array, Shape
from skseis.noise._quiet import QuietWavenumbers

_TRACES_PER_AXIS = {2: 32, 3: 12, 4: 6, 5: 4}  # enough wavenumbers to leave some quiet
_LOUDEST_TRACE = 10.0  # times the power of a window's quiet traces: noise varies far less


class Windows:
    """Half-overlapping, tapered windows over an array."""

    def __init__(self, shape: Shape, n_samples: int) -> None:
        n_axes = max(2, 1 + sum(length > 2 for length in shape[:-1]))
        traces = [min(length, _TRACES_PER_AXIS[n_axes]) for length in shape[:-1]]
        self.shape = (*traces, min(shape[-1], n_samples))
        axes = list(zip(shape, self.shape, strict=True))
        self.starts = [window_starts(length, size, max(1, size // 2)) for length, size in axes]
        self.centres = tuple(s + (n - 1) / 2 for s, n in zip(self.starts, self.shape, strict=True))
        self.counts = tuple(map(len, self.starts))
        self.taper = frames.hann_taper(self.shape)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def measure(
        self, X: Array, muted: Array | None, numbers: Array, quiet: QuietWavenumbers
    ) -> tuple[Array, Array, Array]:
        """Return the quiet and the whole spectrum of these windows, and their live shares."""
        energy = np.square(self.taper).reshape(-1, self.shape[-1])
        tapered = self._cut(X, numbers).reshape(-1, *energy.shape)
        tapered *= self.taper.reshape(energy.shape)
        live = np.broadcast_to(energy.sum(axis=-1), tapered.shape[:2])
        if muted is not None:
            live = np.einsum(
                "wts,ts->wt", ~self._cut(muted, numbers).reshape(tapered.shape), energy
            )
        totals = _turn_down_loud_traces(tapered, live, live > energy.sum(axis=-1) / 2)
        spectra = fft.rfftn(tapered.reshape(-1, *self.shape), axes=range(1, X.ndim + 1))
        power = frames.power(spectra).reshape(len(numbers), len(energy), -1)
        spectrum = power.mean(axis=1)
        spectrum *= totals[:, None]
        return quiet.mean(power), spectrum, live.sum(axis=1)

    def _cut(self, X: Array, numbers: Array) -> Array:
        places = np.unravel_index(numbers, self.counts)
        corners = tuple(starts[place] for starts, place in zip(self.starts, places, strict=True))
        return sliding_window_view(X, self.shape)[corners]


def _turn_down_loud_traces(tapered: Array, live: Array, counted: Array) -> Array:
    """Keep the traces near a source from setting the floor for the others in their window.

    Return the factor by which each window had more energy before.
    """
    energies = np.einsum("wts,wts->wt", tapered, tapered).astype(float)
    powers = divide(energies, live)
    quiet = row_quantile(powers, 0.25, counted)[:, None]
    gains = np.minimum(_LOUDEST_TRACE * quiet, powers) / np.maximum(powers, 1e-300)
    gains[live == 0] = 1
    tapered *= np.sqrt(gains, dtype=np.float32)[..., None]
    return np.maximum(divide(energies.sum(axis=1), (gains * energies).sum(axis=1)), 1).clip(
        max=1e12
    )
