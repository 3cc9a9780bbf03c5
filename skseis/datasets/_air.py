"""The sound of a land shot."""

import numpy as np
from numpy.typing import ArrayLike

from skseis._checks.parameters import check_float, make_rng
from skseis._checks.validation import check_data, check_offsets
from skseis._typing import Array, Seed
from skseis.datasets._noise import mix
from skseis.datasets._reflections import ricker

_FREQUENCY, _RINGING, _N_ECHOES = 45.0, 0.05, 8  # Hz; the decay time in seconds; a count
_COUPLING = 0.1  # the spread of the logarithms of the receivers' gains


def add_air_blast(
    clean: ArrayLike,
    snr: float = -5.0,
    *,
    dt: float,
    offsets: ArrayLike,
    velocity: float = 340.0,
    random_state: Seed = None,
) -> Array:
    """Add a ringing wave that travels out from the source through the air. It is usually aliased.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        One or more shot gathers.
    snr : float, default=-5.0
        The signal-to-noise ratio of the result in dB.
    dt : float
        The sample interval in seconds, at most 0.004.
    offsets : array-like of shape (n_traces,) or (..., n_traces)
        From the source to each receiver, in metres.
    velocity : float, default=340.0
        The speed of sound in m/s.
    random_state : int, RandomState or Generator, optional
        Seeds the ringing and the receivers' coupling.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_air_blast, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather((40, 250), random_state=0)
    >>> round(snr(clean, add_air_blast(clean, dt=0.004, offsets=range(5, 205, 5))))
    -5
    """
    signal, dt = check_data(clean, "clean"), check_float(dt, "dt", above=0, maximum=0.004)
    distances = np.abs(np.asarray(check_offsets(np.asarray(offsets), signal.shape)))[..., None]
    times = dt * np.arange(signal.shape[-1]) - distances / check_float(
        velocity, "velocity", above=0
    )
    rng, noise = make_rng(random_state), ricker(times, _FREQUENCY)
    for delay in rng.uniform(0, 3 * _RINGING, _N_ECHOES):
        noise += rng.normal(0, 0.7) * np.exp(-delay / _RINGING) * ricker(times - delay, _FREQUENCY)
    return mix(
        signal, noise * rng.lognormal(0, _COUPLING, distances.shape) / np.sqrt(distances + 50), snr
    )
