"""The coherent noise of land records."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from skseis._checks.axes import in_order_of
from skseis._checks.parameters import check_float, make_rng
from skseis._checks.validation import check_data, check_offsets
from skseis._typing import Array, Seed
from skseis.datasets._noise import mix

_HARMONICS = {1: 1.0, 2: 0.1, 3: 0.4, 5: 0.2}  # transformers favour the odd ones
_MODES = ((1.0, 10.0, 1.0), (1.8, 15.0, 0.6))  # relative speed, peak frequency in Hz, height
_QUALITY = 40.0  # the Q of the weathered layer
_STATICS, _STATICS_TRACES = 0.003, 5.0  # seconds, and the traces over which they change


def add_hum(
    clean: ArrayLike,
    snr: float = -5.0,
    *,
    dt: float,
    frequency: float = 50.0,
    drift: float = 0.05,
    fraction: float = 0.3,
    random_state: Seed = None,
) -> Array:
    """Add mains hum, with those of its first harmonics that lie below the Nyquist frequency.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        The signal, with time last.
    snr : float, default=-5.0
        The signal-to-noise ratio of the result in dB.
    dt : float
        The sample interval in seconds.
    frequency : float, default=50.0
        The fundamental in Hz.
    drift : float, default=0.05
        How far the fundamental swings to either side during the record, in Hz.
    fraction : float, default=0.3
        The share of the traces that get hum. The others are returned as they are.
    random_state : int, RandomState or Generator, optional
        Seeds the noise.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_hum, make_gather
    >>> clean = make_gather((40, 250), random_state=0)
    >>> int((add_hum(clean, dt=0.004, fraction=0.25) != clean).any(axis=1).sum())
    10
    """
    signal, dt = check_data(clean, "clean"), check_float(dt, "dt", above=0)
    frequency = check_float(frequency, "frequency", above=0, below=0.5 / dt)
    rng, traces = make_rng(random_state), (*signal.shape[:-1], 1)
    swing = np.sin(2 * np.pi * (np.linspace(0, 1, signal.shape[-1]) + rng.random()))
    phase = 2 * np.pi * dt * np.cumsum(frequency + check_float(drift, "drift", minimum=0) * swing)
    noise = np.zeros(signal.shape)
    for order, height in _HARMONICS.items():
        if order * frequency < 0.5 / dt:
            noise += height * np.cos(order * phase + rng.uniform(0, 2 * np.pi, traces))
    ranks = rng.permutation(np.prod(traces)).reshape(traces)
    is_hit = ranks < check_float(fraction, "fraction", above=0, maximum=1) * ranks.size
    return in_order_of(clean, mix(signal, noise * is_hit * rng.lognormal(0, 0.4, traces), snr))


def add_ground_roll(
    clean: ArrayLike,
    snr: float = -10.0,
    *,
    dt: float,
    offsets: ArrayLike,
    velocity: float = 300.0,
    random_state: Seed = None,
) -> Array:
    """Add two dispersive modes of surface waves that have crossed uneven ground.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        One or more shot gathers.
    snr : float, default=-10.0
        The signal-to-noise ratio of the result in dB.
    dt : float
        The sample interval in seconds.
    offsets : array-like of shape (n_traces,) or (..., n_traces)
        From the source to each receiver, in metres.
    velocity : float, default=300.0
        The phase velocity of the slower mode at high frequencies, in m/s.
    random_state : int, RandomState or Generator, optional
        Seeds the unevenness.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_ground_roll, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather((40, 250), random_state=0)
    >>> round(snr(clean, add_ground_roll(clean, dt=0.004, offsets=range(10, 410, 10))))
    -10
    """
    signal, dt = check_data(clean, "clean"), check_float(dt, "dt", above=0)
    velocity = check_float(velocity, "velocity", above=0)
    distances = np.abs(np.asarray(check_offsets(np.asarray(offsets), signal.shape)))[..., None]
    n_samples, rng = signal.shape[-1], make_rng(random_state)
    n_fft = fft.next_fast_len(n_samples + round(2 * distances.max() / velocity / dt + 1 / dt), True)
    f = fft.rfftfreq(n_fft, dt)
    ground = ndimage.gaussian_filter1d(rng.standard_normal(distances.shape), _STATICS_TRACES, -2)
    statics = _STATICS * ground / np.sqrt(np.mean(ground**2))
    spectra = np.zeros((*signal.shape[:-1], len(f)), complex)
    for speed, peak, height in _MODES:
        times = distances / (speed * velocity * (1 + 0.7 / (1 + (f / 8) ** 2)))
        source = height * (f / peak) ** 2 * np.exp(-((f / peak) ** 2))
        spectra += source * np.exp(-np.pi * f * (times / _QUALITY + 2j * (times + statics)))
    return in_order_of(
        clean,
        mix(signal, fft.irfft(spectra / np.sqrt(distances + 30), n_fft)[..., :n_samples], snr),
    )
