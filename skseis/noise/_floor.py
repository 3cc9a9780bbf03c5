"""The floor of the local f-k spectrum.

Within a small window, each event lies along one line of the f-k plane, however steep or aliased it
is, while noise fills every wavenumber: alike if it is independent between traces, and in the
known shares of its smear if not.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skseis._core.tiling import window_starts
from skseis._core.typing import Array, Shape
from skseis._signal import frames
from skseis._signal.robust import divide, row_quantile

_TRACES_PER_AXIS = {2: 32, 3: 12, 4: 6, 5: 4}  # enough wavenumbers to leave some quiet
_QUIET_SHARE = 0.4
_MOST_QUIET = 28  # enough for a mean; a cube's further wavenumbers would only let signal in
_FAINTEST = 0.05  # of the strongest wavenumber: where smeared noise is weaker, leakage hides it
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
        self._cross = _Cross(self.shape)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def measure(
        self, X: Array, muted: Array | None, numbers: Array, smear: Array | None
    ) -> tuple[Array, Array, Array]:
        """Return the quiet and the whole spectrum of these windows, and their live shares.

        `smear` is the relative power of the noise over (wavenumber, frequency), if it is not flat.
        """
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
        return self._floor(power, smear), spectrum, live.sum(axis=1)

    def _cut(self, X: Array, numbers: Array) -> Array:
        places = np.unravel_index(numbers, self.counts)
        corners = tuple(starts[place] for starts, place in zip(self.starts, places, strict=True))
        return sliding_window_view(X, self.shape)[corners]

    def _floor(self, power: Array, smear: Array | None) -> Array:
        """Average the quiet wavenumbers at each frequency.

        They are chosen by their surroundings, so that the choice does not bias their own power.
        """
        if smear is None:
            nearby, n_usable = self._cross.sum(power), np.array(power.shape[1])
        else:
            usable = smear >= _FAINTEST * smear.max(axis=0)
            power *= usable / smear
            everywhere, counts = self._cross.sum(np.stack([np.ones_like(smear), usable]))
            nearby = self._cross.sum(power) * (everywhere / np.maximum(counts, 1))
            nearby[:, ~usable] = np.inf
            n_usable = usable.sum(axis=0)
        n_quiet = np.minimum(_MOST_QUIET, np.ceil(_QUIET_SHARE * n_usable)).astype(int)
        ordered = np.sort(np.ascontiguousarray(nearby.swapaxes(1, 2)))
        is_quiet = nearby <= ordered[:, None, np.arange(power.shape[-1]), n_quiet - 1]
        # A steady tone is a lone peak amid quiet; noise never outweighs all its surroundings.
        return np.sum(np.minimum(power, nearby), axis=1, where=is_quiet) / is_quiet.sum(axis=1)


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


class _Cross:
    """A cross around each point of the f-k plane, all but the centre.

    Under a Hann taper, points two steps apart are almost independent. The arms along frequency
    see gentle dips, and those along wavenumber steep ones.
    """

    def __init__(self, shape: Shape) -> None:
        *across, n_samples = shape
        f_steps = np.abs(np.subtract.outer(*[np.arange(n_samples // 2 + 1)] * 2))
        places = np.indices(across).reshape(len(across), -1)
        apart = np.abs(places[:, :, None] - places[:, None, :])
        apart = np.minimum(apart, np.reshape(across, (-1, 1, 1)) - apart)  # wavenumbers wrap around
        k_steps, along_one_axis = apart.max(axis=0), np.count_nonzero(apart, axis=0) == 1
        arms = [
            (k_steps <= 1, (f_steps >= 2) & (f_steps <= 4)),
            (along_one_axis & (k_steps >= 2) & (k_steps <= 3), f_steps <= 1),
        ]
        self._arms = [(k.astype(np.float32), f.astype(np.float32)) for k, f in arms]

    def sum(self, power: Array) -> Array:
        """Sum `power`, of shape (windows, wavenumbers, frequencies), on the cross."""
        first, second = (
            wavenumbers @ power @ frequencies for wavenumbers, frequencies in self._arms
        )
        return first + second
