"""The floor of the local f-k spectrum.

Within a small window, each event lies along one line of the f-k plane, however steep or aliased it
is, while noise fills every wavenumber: alike if it is independent between traces, and in the
known shares of its smear if not.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skseis._accel.threads import batches, thread_map
from skseis._signal import frames
from skseis._signal.grid import interpolate_at
from skseis._signal.robust import divide, row_quantile
from skseis._signal.tiling import window_starts
from skseis._typing import Array, Shape
from skseis.noise._model import smear_at
from skseis.noise._quiet_wavenumbers import QuietWavenumbers

_TRACES_PER_AXIS = {2: 32, 3: 12, 4: 6, 5: 4}  # enough wavenumbers to leave some quiet
_SAMPLES_PER_TASK = 2**18  # with fewer, threads spend their time handing over the interpreter
_LEAST_LIVE_SHARE = 0.7  # of a window: the edge of a larger mute spreads over all wavenumbers
_FEWEST_TRACES = 6  # with fewer, a tapered event leaves no wavenumber quiet
_STILL_FADING = (0.15, 0.5)  # in log power: spreading as 1 / t alone gives about 0.6
_LARGE_CUBE = 48  # traces along each side: five windows, at three quarters of one apart
_FAINTEST = 0.02
_TINY = 1e-30
_LOUDEST_TRACE = 10.0  # times the power of a window's quiet traces: noise varies far less


@dataclass(frozen=True)
class Floors:
    """The `quiet` and the `total` spectrum of each window that is mostly live.

    `is_usable` marks those windows on their grid, which has these `centres` along each axis.
    """

    quiet: Array
    total: Array
    is_usable: Array
    centres: tuple[Array, ...]

    def on_grid(self, values: Array) -> Array:
        """Put the values of each usable window in its place, with NaN elsewhere."""
        grid = np.full(self.is_usable.shape + values.shape[1:], np.nan)
        grid[self.is_usable] = values
        return grid

    def over_time(self, values: Array) -> Array:
        """Return the lower median at each time of `values`, of shape (n_windows, n_values)."""
        grid = self.on_grid(values)
        rows = np.moveaxis(grid.reshape(-1, *grid.shape[-2:]), 0, -1)
        medians = row_quantile(rows, 0.49, ~np.isnan(rows))
        known = np.flatnonzero(np.isfinite(medians[:, 0]))
        return interpolate_at(medians[known], known, np.arange(len(medians)), axis=0)

    def lasting_shares(self) -> Array:
        """Return, for each frequency, the share of the floor at the record's end that is noise.

        Noise does not fade. What still falls from the third quarter of the record to the fourth is
        scattered signal.
        """
        logs = np.log(self.over_time(self.quiet))
        if len(logs) < 4:
            return np.ones(logs.shape[1])
        _, _, third, last = (part.mean(axis=0) for part in np.array_split(logs, 4))
        fall = ndimage.gaussian_filter1d(third - last, logs.shape[1] / 16, mode="mirror")
        return np.interp(fall, _STILL_FADING, [1, _FAINTEST])


def has_enough_traces(muted: Array) -> bool:
    """Tell whether there are enough live traces to see what is coherent between them."""
    return int(np.count_nonzero(~muted.all(axis=-1))) >= _FEWEST_TRACES


def measure_floors(
    X: Array, muted: Array, window: int, smear: tuple[Array, ...], n_threads: int | None
) -> Floors:
    """Measure windows of so many samples, in noise that has this `smear`."""
    windows = Windows(X.shape, window)
    *across, n_samples = windows.shape
    bins = [*(2 * np.abs(fft.fftfreq(n)) for n in across), 2 * fft.rfftfreq(n_samples)]
    relative = smear_at(smear, bins).reshape(-1, len(bins[-1])) if smear else None
    quiet = QuietWavenumbers(tuple(across), len(bins[-1]), relative)
    gaps = muted if muted.any() else None

    def measure(batch: slice) -> tuple[Array, ...]:
        return windows.measure(X, gaps, np.arange(batch.start, batch.stop), quiet)

    tasks = batches(len(windows), max(1, _SAMPLES_PER_TASK // windows.taper.size))
    parts = zip(*thread_map(measure, tasks, n_threads), strict=True)
    floors, totals, live = map(np.concatenate, parts)
    usable = live >= _LEAST_LIVE_SHARE * live.max()
    floors, totals = (
        power[usable] / np.maximum(live[usable, None], _TINY).astype(float) + _TINY
        for power in (floors if has_enough_traces(muted) else totals, totals)
    )
    return Floors(floors, totals, usable.reshape(windows.counts), windows.centres)


class Windows:
    """Overlapping, tapered windows over an array."""

    def __init__(self, shape: Shape, n_samples: int) -> None:
        n_axes = max(2, 1 + sum(length > 2 for length in shape[:-1]))
        traces = [min(length, _TRACES_PER_AXIS[n_axes]) for length in shape[:-1]]
        self.shape = (*traces, min(shape[-1], n_samples))
        axes = list(zip(shape, self.shape, strict=True))
        # A large cube has so many windows, each of so many wavenumbers, that fewer do as well.
        is_large = n_axes > 2 and min(shape[:-1]) >= _LARGE_CUBE
        steps = [*(3 * n // 4 if is_large else n // 2 for n in traces), self.shape[-1] // 2]
        self.starts = [
            window_starts(*axis, max(1, step)) for axis, step in zip(axes, steps, strict=True)
        ]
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
