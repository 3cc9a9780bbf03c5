"""The loops of fitting spikes and a wavelet to a trace."""

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array


@jit
def sweep_spikes(
    residual: Array, live: Array, spikes: Array, wavelet: Array, thresholds: Array, n_sweeps: int
) -> None:
    """Lower ``|residual|² / 2 + thresholds @ |spikes|`` by coordinate descent, in place.

    Spike t adds the unit `wavelet` from sample t on, where `live` is 1. The first sweep visits
    every spike, and the rest only those that are not zero.
    """
    length = np.uint64(len(wavelet))
    for sweep in range(n_sweeps):
        for t in range(np.uint64(len(spikes))):
            if sweep and spikes[t] == 0:
                continue
            wanted = spikes[t]
            for lag in range(length):
                wanted += wavelet[lag] * residual[t + lag]
            change = np.copysign(max(abs(wanted) - thresholds[t], 0.0), wanted) - spikes[t]
            if change != 0:
                spikes[t] += change
                for lag in range(length):
                    residual[t + lag] -= change * wavelet[lag] * live[t + lag]


@jit
def correlate_spikes(spikes: Array, series: Array, n_lags: int) -> Array:
    """Return the sums of ``spikes[t] * series[t + lag]``, reading only where there is a spike."""
    sums = np.zeros(n_lags)
    for t in range(len(spikes)):
        if spikes[t] != 0:
            for lag in range(min(n_lags, len(series) - t)):
                sums[lag] += spikes[t] * series[t + lag]
    return sums


@jit
def subtract_wavelets(residual: Array, live: Array, spikes: Array, wavelet: Array) -> None:
    """Subtract the convolution of `spikes` and `wavelet`, in place, where `live` is 1."""
    for t in range(len(spikes)):
        if spikes[t] != 0:
            for lag in range(len(wavelet)):
                residual[t + lag] -= spikes[t] * wavelet[lag] * live[t + lag]
