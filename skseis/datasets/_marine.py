"""A towed-streamer shot, and the two coherent noises that it suffers (Sanchis, 2010, ch. 6)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from skseis._checks.axes import in_order_of
from skseis._checks.parameters import check_float, check_per_axis, make_rng
from skseis._checks.validation import check_data
from skseis._typing import Array, Seed
from skseis.datasets._noise import mix
from skseis.datasets._reflections import ricker

_WATER_VELOCITY = 1480.0
_REFLECTORS_PER_SECOND = 12
_TRACES_PER_BULGE = 12


def make_marine_shot(
    shape: Sequence[int] = (120, 1000), *, dt: float = 0.004, random_state: Seed = None
) -> Array:
    """Make a deep-water shot gather, silent until the reflection from the sea floor.

    The sea floor lies a quarter of the way down the record. Reflections weaken with time, and
    their peak frequency falls from 24 to 14 Hz, so that they share a band with swell noise.

    Parameters
    ----------
    shape : (int, int), default=(120, 1000)
        The number of traces, which lie 12.5 m apart from an offset of 150 m, and of samples.
    dt : float, default=0.004
        The sample interval in seconds, at most 0.008.
    random_state : int, RandomState or Generator, optional
        Seeds the reflectors' times and amplitudes.

    Returns
    -------
    ndarray of shape (n_traces, n_samples)
        The gather in float32, with a peak of 1.

    Examples
    --------
    >>> from skseis.datasets import make_marine_shot
    >>> make_marine_shot((48, 500), random_state=0).shape
    (48, 500)
    """
    n_traces, n_samples = check_per_axis(shape, "shape", 2)
    duration = n_samples * check_float(dt, "dt", above=0, maximum=0.008)
    rng = make_rng(random_state)
    times, offsets = dt * np.arange(n_samples), 150 + 12.5 * np.arange(n_traces)[:, None]
    sea_floor = duration / 4
    depths = np.append(0, rng.uniform(0.02, 1, round(_REFLECTORS_PER_SECOND * duration)))
    coefficients = np.append(1, rng.laplace(0, 0.2, len(depths) - 1))
    shot = np.zeros((n_traces, n_samples))
    for depth, coefficient in zip(depths, coefficients, strict=True):
        apex = sea_floor + depth * (duration - sea_floor)
        arrival = np.hypot(apex, offsets / (_WATER_VELOCITY + 900 * depth))
        span = slice(*np.searchsorted(times, [arrival.min() - 0.1, arrival.max() + 0.1]))
        shot[:, span] += coefficient / arrival * ricker(times[span] - arrival, 24 - 10 * depth)
    return (shot / (np.abs(shot).max() or 1)).astype(np.float32)


def add_swell(
    clean: ArrayLike,
    snr: float = -15.0,
    *,
    dt: float,
    fraction: float = 0.3,
    random_state: Seed = None,
) -> Array:
    """Add swell noise: stripes of 1 to 10 Hz that wax and wane on groups of neighbouring traces.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        One or more shot gathers.
    snr : float, default=-15.0
        The signal-to-noise ratio of the result in dB.
    dt : float
        The sample interval in seconds.
    fraction : float, default=0.3
        The share of each gather's traces that get noise. The others are returned as they are.
    random_state : int, RandomState or Generator, optional
        Seeds the noise.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_swell, make_marine_shot
    >>> clean = make_marine_shot((40, 500), random_state=0)
    >>> noisy = add_swell(clean, dt=0.004, fraction=0.25, random_state=0)
    >>> int((noisy != clean).any(axis=1).sum())
    10
    """
    signal = check_data(clean, "clean")
    dt = check_float(dt, "dt", above=0, maximum=0.05)
    n_traces, n_samples = signal.shape[-2:]
    n_noisy = max(1, round(n_traces * check_float(fraction, "fraction", above=0, maximum=1)))
    rng = make_rng(random_state)
    noise = np.zeros(signal.shape)
    for gather in noise.reshape(-1, n_traces, n_samples):
        groups = np.array_split(np.arange(n_noisy), -(-n_noisy // _TRACES_PER_BULGE))
        quiet_before = np.sort(rng.integers(n_traces - n_noisy + 1, size=len(groups)))
        for group, gap in zip(groups, quiet_before, strict=True):
            gather[group + gap] = _bulge(len(group), n_samples, dt, rng)
    return in_order_of(clean, mix(signal, noise, snr))


def add_interference(
    clean: ArrayLike,
    snr: float = 0.0,
    *,
    dt: float,
    dip: float = -0.002,
    random_state: Seed = None,
) -> Array:
    """Add the shots of a distant vessel: ringing, straight events in the band of the reflections.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        One or more shot gathers.
    snr : float, default=0.0
        The signal-to-noise ratio of the result in dB.
    dt : float
        The sample interval in seconds, at most 0.008.
    dip : float, default=-0.002
        The delay of the events from one trace to the next, in seconds. It is negative for a
        vessel astern, whose shots reach the far traces first.
    random_state : int, RandomState or Generator, optional
        Seeds the noise.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_interference, make_marine_shot
    >>> from skseis.metrics import snr
    >>> clean = make_marine_shot((40, 500), random_state=0)
    >>> round(snr(clean, add_interference(clean, 3.0, dt=0.004, random_state=0)), 1)
    3.0
    """
    signal = check_data(clean, "clean")
    dt = check_float(dt, "dt", above=0, maximum=0.008)
    n_traces, n_samples = signal.shape[-2:]
    positions = np.arange(n_traces)[:, None] - n_traces // 2
    times = dt * np.arange(n_samples) - check_float(dip, "dip") * positions
    rng = make_rng(random_state)
    noise = np.zeros(signal.shape)
    for gather in noise.reshape(-1, n_traces, n_samples):
        for onset in dt * n_samples * (np.array([0.1, 0.4, 0.7]) + rng.uniform(0, 0.15, 3)):
            fading = 1 + 0.3 * np.sin(2 * np.pi * (positions / 150 + rng.random()))
            # Each bounce in the water layer flips the pulse and weakens it.
            for bounce, delay in enumerate(np.cumsum(rng.uniform(0.03, 0.06, 6))):
                gather += fading * (-0.75) ** bounce * ricker(times - onset - delay, 28)
    return in_order_of(clean, mix(signal, noise, snr))


def _bulge(n_traces: int, n_samples: int, dt: float, rng: np.random.Generator) -> Array:
    """Return the noise of one stretch of streamer: a log-normal spectrum, in bursts."""
    n_fft = fft.next_fast_len(n_samples + round(4 / dt), real=True)
    frequencies = fft.rfftfreq(n_fft, dt)

    def draw(count: int, spectrum: Array) -> Array:
        series = fft.irfft(fft.rfft(rng.standard_normal((count, n_fft))) * spectrum, n_fft)
        return series[:, :n_samples] / series.std()

    octaves = np.log2(np.maximum(frequencies, 1e-3) / rng.uniform(2.5, 5))
    noise = ndimage.gaussian_filter1d(draw(n_traces, np.exp(-2.5 * octaves**2)), 0.8, axis=0)
    envelope = np.exp(0.4 * draw(1, 1 / (1 + (frequencies / 0.4) ** 4)))
    return noise * envelope * np.sin(np.linspace(0.5, np.pi - 0.5, n_traces))[:, None]
