"""The floor of the local f-k spectrum.

Within a small window, each event lies along one line of the f-k plane, however steep or aliased it
is, while noise that is independent between traces fills every wavenumber alike.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skseis._core.tiling import outer_product, window_starts
from skseis._core.typing import Array, Shape

_TRACES_PER_AXIS = {2: 32, 3: 12, 4: 6, 5: 4}
_SAMPLES = 64
_QUIET_SHARE = 0.4
_MOST_QUIET = 28  # enough for a mean; a cube's further wavenumbers would only let signal in


class Windows:
    """Half-overlapping, tapered windows over an array."""

    def __init__(self, shape: Shape) -> None:
        n_axes = max(2, 1 + sum(length > 2 for length in shape[:-1]))
        traces = [min(length, _TRACES_PER_AXIS[n_axes]) for length in shape[:-1]]
        self.shape = (*traces, min(shape[-1], _SAMPLES))
        axes = list(zip(shape, self.shape, strict=True))
        self.starts = [window_starts(length, size, max(1, size // 2)) for length, size in axes]
        self.centres = tuple(s + (n - 1) / 2 for s, n in zip(self.starts, self.shape, strict=True))
        self.counts = tuple(map(len, self.starts))
        taper = outer_product([np.hanning(size + 2)[1:-1] for size in self.shape])
        self.taper = (taper / np.linalg.norm(taper)).astype(np.float32)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def cut(self, X: Array, numbers: Array) -> Array:
        """Return the windows of `X` with these `numbers`, stacked."""
        places = np.unravel_index(numbers, self.counts)
        corners = tuple(starts[place] for starts, place in zip(self.starts, places, strict=True))
        return sliding_window_view(X, self.shape)[corners]

    def live_share(self, muted: Array, numbers: Array) -> Array:
        """Return the share of each taper's energy that falls outside mutes."""
        energy = np.square(self.taper).ravel()
        return ~self.cut(muted, numbers).reshape(len(numbers), -1) @ energy

    def powers(self, X: Array, numbers: Array, scale: float) -> tuple[Array, Array]:
        """Return each window's power at its quiet wavenumbers and at all, for each frequency.

        The quiet ones are chosen by their surroundings, so that the choice does not bias their
        own power downward. Amplitudes are divided by `scale`.
        """
        tapered = (self.cut(X, numbers) / scale).astype(np.float32, copy=False) * self.taper
        power = np.abs(fft.rfftn(tapered, axes=range(1, X.ndim + 1))) ** 2
        nearby = _power_around(power)
        power, nearby = (a.reshape(len(a), -1, a.shape[-1]).swapaxes(1, 2) for a in (power, nearby))
        n_quiet = min(_MOST_QUIET, math.ceil(_QUIET_SHARE * power.shape[-1]))
        nearby = np.ascontiguousarray(nearby)
        is_quiet = nearby <= np.sort(nearby)[..., n_quiet - 1 : n_quiet]
        # A steady tone is a lone peak amid quiet; noise never outweighs all its surroundings.
        floor = (np.minimum(power, nearby) * is_quiet).sum(axis=-1) / is_quiet.sum(axis=-1)
        return floor, power.mean(axis=-1)


def _power_around(power: Array) -> Array:
    """Sum the `power` on a cross around each point of the f-k plane, all but the centre.

    Under a Hann taper, points two steps apart are almost independent. The arms along frequency
    see gentle dips, and those along wavenumber steep ones.
    """
    *across, n_frequencies = power.shape[1:]
    f_steps = np.abs(np.subtract.outer(range(n_frequencies), range(n_frequencies)))
    places = np.indices(across).reshape(len(across), -1)
    apart = np.abs(places[:, :, None] - places[:, None, :])
    apart = np.minimum(apart, np.reshape(across, (-1, 1, 1)) - apart)  # wavenumbers wrap around
    k_steps, along_one_axis = apart.max(axis=0), np.count_nonzero(apart, axis=0) == 1
    flat = power.reshape(len(power), -1, n_frequencies)

    def arm(wavenumbers: Array, frequencies: Array) -> Array:
        return wavenumbers.astype(np.float32) @ flat @ frequencies.astype(np.float32)

    along_frequency = arm(k_steps <= 1, (f_steps >= 2) & (f_steps <= 4))
    return along_frequency + arm(along_one_axis & (k_steps >= 2) & (k_steps <= 3), f_steps <= 1)
