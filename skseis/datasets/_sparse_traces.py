"""Traces that follow the convolutional model."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.ndimage import convolve1d

from skseis._checks.parameters import check_choice, check_float, check_per_axis, make_rng
from skseis._typing import Array, Seed
from skseis.datasets._reflections import ricker


def make_sparse_traces(
    shape: Sequence[int] = (24, 500),
    *,
    wavelet: Literal["mixed", "ricker", "berlage"] = "mixed",
    dt: float = 0.004,
    frequency: float = 25.0,
    density: float = 0.05,
    random_state: Seed = None,
) -> tuple[Array, Array, Array]:
    """Convolve random spikes, independent from trace to trace, with one wavelet.

    Parameters
    ----------
    shape : (int, int), default=(24, 500)
        The number of traces and of samples.
    wavelet : {"mixed", "ricker", "berlage"}, default="mixed"
        A broadband wavelet of mixed phase, a zero-phase Ricker, or a causal Berlage wavelet.
        Each is three periods long.
    dt : float, default=0.004
        The sample interval in seconds.
    frequency : float, default=25.0
        The dominant frequency of the wavelet in Hz.
    density : float, default=0.05
        The share of samples that hold a spike, whose height is standard normal.
    random_state : int, RandomState or Generator, optional
        Seeds the spikes.

    Returns
    -------
    traces : ndarray of shape (n_traces, n_samples)
        The noise-free traces, in float32.
    reflectivity : ndarray of shape (n_traces, n_samples)
        The spikes, each at the time of its wavelet's largest sample.
    wavelet : ndarray of shape (wavelet_length,)
        The wavelet, whose largest sample is +1.

    Examples
    --------
    >>> from skseis.datasets import make_sparse_traces
    >>> traces, reflectivity, wavelet = make_sparse_traces(random_state=0)
    >>> traces.shape, wavelet.shape
    ((24, 500), (31,))
    """
    shape = check_per_axis(shape, "shape", 2)
    kind = check_choice(wavelet, "wavelet", ["mixed", "ricker", "berlage"])
    dt = check_float(dt, "dt", above=0)
    pulse = _pulse(kind, dt * check_float(frequency, "frequency", above=0, below=0.5 / dt))
    rng = make_rng(random_state)
    is_spike = rng.random(shape) < check_float(density, "density", above=0, maximum=1)
    spikes = np.where(is_spike, rng.standard_normal(shape), 0).astype(np.float32)
    traces = convolve1d(spikes, pulse, mode="constant", origin=pulse.argmax() - len(pulse) // 2)
    return traces, spikes, pulse


def _pulse(kind: str, periods_per_sample: float) -> Array:
    periods = periods_per_sample * np.arange(2 * round(1.5 / periods_per_sample) + 1)
    if kind == "ricker":
        pulse = ricker(periods - periods[-1] / 2, 1.0)
    elif kind == "berlage":
        pulse = periods**2 * np.exp(-3.5 * periods) * np.sin(2 * np.pi * periods)
    else:  # a resonance that dies away after its peak, and a higher one that swells before it
        half = periods[: len(periods) // 2 + 1]
        after = np.exp(-2.0 * half) * np.cos(2 * np.pi * 0.9 * half)
        before = np.exp(-4.5 * half) * np.cos(2 * np.pi * 1.9 * half)
        pulse = np.convolve(after, before[::-1])
    return pulse / pulse[np.abs(pulse).argmax()]
