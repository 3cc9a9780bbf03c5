"""The multiple-input NLMS filter, with a step size that follows the instantaneous frequency."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from skseis._accel.memory import require_memory
from skseis._accel.threads import batches, thread_map
from skseis._coherent.swell.kernels import nlms, tap_products
from skseis._coherent.swell.references import repeat_to_length
from skseis._coherent.swell.smoothing import robust_lowess
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

_TRACES_PER_BATCH = 32
_SMOOTHING_REACH = 0.1  # seconds either side
_THRESHOLD_QUANTILES = (0.99, 0.97)  # section 6.3.2

# Step sizes times the number of references.
_SWELL_STEPS = (0.0015, 0.15, 0.45)  # section 6.3.2, at 4 ms
_INTERFERENCE_STEPS = (0.00045, 0.09, 0.18)  # section 6.3.4


def default_steps(n_references: int, dt: float, along_dip: bool) -> list[float]:
    """Return the three steps of eq. 6.20 that "auto" stands for."""
    if along_dip:
        totals = np.array(_INTERFERENCE_STEPS)
    else:  # an error dies away in the same time at any sample rate
        totals = 1 - (1 - np.array(_SWELL_STEPS)) ** min(dt / 0.004, 4)
    return (totals / n_references).tolist()


def instantaneous_frequency(traces: Array, dt: float) -> Array:
    """Return the rate at which the phase of the analytic signal turns, in Hz (eq. 6.19)."""
    n_samples = traces.shape[1]
    n_fft = fft.next_fast_len(n_samples + 1, real=True)
    real, imaginary = traces, fft.irfft(-1j * fft.rfft(traces, n_fft), n_fft)[:, :n_samples]
    frequency = np.zeros_like(traces)
    if n_samples > 1:
        # The angle of z[n + 1] * conj(z[n]) needs no unwrapping.
        sine = imaginary[:, 1:] * real[:, :-1] - real[:, 1:] * imaginary[:, :-1]
        cosine = real[:, 1:] * real[:, :-1] + imaginary[:, 1:] * imaginary[:, :-1]
        frequency[:, :-1] = np.arctan2(sine, cosine) / (2 * np.pi * dt)
        frequency[:, -1] = frequency[:, -2]
    return frequency


def frequency_thresholds(references: Array, dt: float) -> Array:
    """Return the two frequencies of eq. 6.20, below which nearly all of the noise stays."""
    if not len(references):
        return np.zeros(2)
    # The phase jumps where a reference was cut, often enough to set the upper quantile.
    frequencies = instantaneous_frequency(unit_power(references), dt)[:, 2:-2]
    return np.quantile(frequencies, _THRESHOLD_QUANTILES)


def unit_power(references: Array) -> Array:
    """Scale each row to a mean square of 1, in float64."""
    rows = references.astype(float)
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    return rows / np.sqrt(np.mean(rows**2, axis=1, keepdims=True))


@dataclass(frozen=True)
class NLMS:
    """The checked settings of the filter. Lengths are in samples, and frequencies in Hz."""

    dt: float
    order: int
    step_sizes: tuple[float, ...]
    thresholds: tuple[float, ...]
    block_length: int | None
    block_overlap: float
    n_passes: int
    regularization: float

    def predict_noise(self, traces: Array, references: Array, n_threads: int | None) -> Array:
        """Return what all the passes together take out of `traces`."""
        products = self._products(references, traces.shape[1]).astype(traces.dtype, copy=False)
        n_samples, width = products.shape
        overlap = int(self.block_overlap * width) if width < n_samples else 0
        noise = np.empty_like(traces)

        def cancel(batch: slice) -> None:
            scale = unit_scale(traces[batch])
            original = errors = np.ascontiguousarray(traces[batch].T) / scale
            peaks = np.abs(original).max(axis=0)
            for _ in range(self.n_passes):
                samples, errors = errors, np.empty_like(errors)
                nlms(samples, self._steps(samples), products, overlap, peaks, errors)
            noise[batch] = scale * (original - errors).T

        thread_map(cancel, batches(len(traces), _TRACES_PER_BATCH), n_threads)
        return noise

    def _products(self, references: Array, n_samples: int) -> Array:
        width = min(self.block_length or n_samples, n_samples)
        require_memory(
            12 * n_samples * width + 8 * len(references) * (n_samples + self.order),
            f"Blocks of {width:,} samples, with {self.order:,} taps,",
            "lower block_length or order",
        )
        inputs = repeat_to_length(unit_power(references), n_samples)
        inputs = np.pad(inputs, [(0, 0), (self.order - 1, 0)], "reflect")
        products = np.zeros((n_samples, width))
        tap_products(inputs, self.order, self.regularization * self.order, products)
        return products

    def _steps(self, samples: Array) -> Array:
        """Return the step size at each of the samples, which have time first (eq. 6.20)."""
        step_sizes = np.array(self.step_sizes, samples.dtype)
        if len(set(self.step_sizes)) == 1:
            return np.full_like(samples, step_sizes[0])
        spiky = instantaneous_frequency(np.ascontiguousarray(samples.T), self.dt)
        smooth = robust_lowess(spiky, max(round(_SMOOTHING_REACH / self.dt), 2))
        upper, lower = self.thresholds
        choices = (smooth < upper).view(np.uint8) + (smooth < lower)
        return step_sizes.take(np.ascontiguousarray(choices.T))
