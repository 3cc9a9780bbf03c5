"""Patches that bend with the reflections, so that a long one holds nearly flat events."""

import math
from typing import Any

import numpy as np
from scipy import fft

from skseis._core.tiling import outer_product, window_starts
from skseis._core.typing import Array, Shape
from skseis._denoiser import kernels
from skseis._denoiser.sizes import stagger
from skseis._signal.dips import SAMPLES_PER_DIP
from skseis._signal.frames import sine_taper
from skseis._signal.taps import correlate

_PHASES = 4  # traces are shifted in steps of a quarter of a sample


class Delays:
    """Copies of a block, padded in time, that start a fraction of a sample apart."""

    def __init__(self, shape: Shape, margin: int) -> None:
        self.kept = slice(margin, margin + shape[-1])
        self.n_times = SAMPLES_PER_DIP * fft.next_fast_len(
            math.ceil((shape[-1] + 2 * margin) / SAMPLES_PER_DIP), real=True
        )
        self.shape = (_PHASES, *shape[:-1], self.n_times)
        turns = np.outer(np.arange(_PHASES) / _PHASES, fft.rfftfreq(self.n_times))
        turns[:, -1] = 0  # the Nyquist frequency cannot be shifted
        ramps = np.exp(2j * np.pi * turns).astype(np.complex64)
        self.ramps = ramps.reshape(_PHASES, *[1] * (len(shape) - 1), -1)

    def spectra(self, block: Array) -> Array:
        """Return the real FFT of the padded traces."""
        margins = (self.kept.start, self.n_times - self.kept.stop)
        return fft.rfft(np.pad(block, [(0, 0)] * (block.ndim - 1) + [margins], "symmetric"))

    def spread(self, spectra: Array) -> Array:
        """Return the copies, flattened."""
        return fft.irfft(spectra * self.ramps, self.n_times).ravel()

    def merge(self, copies: Array) -> Array:
        """Shift `copies` back, and return their sum without the padding."""
        spectra = (fft.rfft(copies) * self.ramps.conj()).sum(axis=0)
        return fft.irfft(spectra, self.n_times)[..., self.kept]


class SteeredPatches:
    """Where the patches of a block lie in its `Delays`, and the average of what is put back."""

    def __init__(
        self, delays: Delays, dips: Array, patch_shape: Shape, stride: Shape, staggered: bool
    ) -> None:
        self.delays = delays
        *across, self.n_samples = patch_shape
        traces = delays.shape[1:-1]
        corners = np.ix_(*map(window_starts, traces, across, stride))
        self.columns = np.ravel_multi_index(corners, traces).ravel()
        self.latest = delays.n_times - self.n_samples
        times = window_starts(delays.n_times, self.n_samples, stride[-1])
        lags = stagger([starts.size for starts in corners], stride[-1] * staggered)
        self.times = np.minimum(times + lags[:, None], self.latest)
        # A dip is looked up at the start of a patch, but holds at its middle.
        self.dips = np.roll(dips, -(self.n_samples // 2), axis=-1)
        self.steps = _steps_from_middle(tuple(across), traces)
        self.trace_taper = outer_product(list(map(sine_taper, across))).ravel()
        self.total = np.zeros(delays.shape, np.float32)
        self.weight = np.zeros(delays.shape, np.float32)

    def starts_in_batches(self, n_samples: int) -> list[Array]:
        """Return where each trace of each patch starts, for batches of about `n_samples`."""
        per_column = len(self.steps) * self.n_samples * self.times.shape[1]
        n_batches = min(len(self.columns), math.ceil(len(self.columns) * per_column / n_samples))
        return [
            kernels.follow_dips(
                self.dips, self.columns[some], self.times[some], self.latest, self.steps, _PHASES
            )
            for some in np.array_split(np.arange(len(self.columns)), n_batches)
        ]

    def extract(self, copies: Array, starts: Array) -> Array:
        """Return patches of shape (n_traces, n_samples, n_patches)."""
        patches = np.empty((len(starts), self.n_samples, starts.shape[1]), np.float32)
        kernels.gather(copies, starts, patches)
        return patches

    def add(self, starts: Array, patches: Array, weights: Array) -> None:
        """Put back `patches`, which are already tapered and multiplied by their `weights`."""
        kernels.scatter_add(self.total.ravel(), starts, patches)
        kernels.scatter_add(self.weight.ravel(), starts, self.trace_taper[:, None, None] * weights)

    def average(self) -> tuple[Array, Array]:
        """Return the weighted mean of the patches that were put back, and their total weight.

        Both are zero where no patch passes.
        """
        taper = sine_taper(self.n_samples)
        weight = correlate(self.weight.sum(axis=0), taper, -1, "constant", self.n_samples - 1)
        mean = self.delays.merge(self.total / (weight + np.float32(1e-30)))
        return mean, weight[..., self.delays.kept]


def _steps_from_middle(across: Shape, traces: Shape) -> Array:
    """List the traces of a patch outward from its middle, as `kernels.follow_dips` takes them."""
    places = np.indices(across).reshape(len(across), -1)
    away = places - np.array(across)[:, None] // 2
    numbers = np.arange(places.shape[1])
    axes = np.abs(away).argmax(axis=0)
    signs = np.sign(away[axes, numbers])
    parents = places.copy()
    parents[axes, numbers] -= signs
    columns: list[Any] = [
        numbers,
        np.ravel_multi_index(tuple(parents), across),
        axes,
        signs,
        np.ravel_multi_index(tuple(places), traces),
    ]
    return np.column_stack(columns)[np.argsort(np.abs(away).sum(axis=0), kind="stable")]
