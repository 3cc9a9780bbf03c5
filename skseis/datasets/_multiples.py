"""Gathers that are corrected for moveout, and multiple reflections."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from skseis._checks.parameters import check_float, check_int, make_rng
from skseis._checks.validation import check_data, check_offsets
from skseis._typing import Array, Seed
from skseis.datasets._noise import mix
from skseis.datasets._reflections import ricker

_PRIMARIES, _MULTIPLES = 20, 12  # in each second
_FREQUENCY = 27.0  # Hz
_STRETCH = 0.25  # of the wavelet, at the farthest offset and time zero. It halves in a second.
_RESIDUAL = 0.002  # seconds: the rms moveout that the correction leaves on the primaries


def make_corrected_gather(
    offsets: ArrayLike, n_samples: int = 500, *, dt: float = 0.004, random_state: Seed = None
) -> Array:
    """Make a midpoint gather after moveout correction: nearly flat events, with AVO and stretch.

    Parameters
    ----------
    offsets : array-like of shape (n_traces,)
        From the source to each receiver, in metres.
    n_samples : int, default=500
        The length of a trace.
    dt : float, default=0.004
        The sample interval in seconds, at most 0.008.
    random_state : int, RandomState or Generator, optional
        Seeds the events.

    Returns
    -------
    ndarray of shape (n_traces, n_samples)
        The gather in float32, with a peak of 1.

    Examples
    --------
    >>> from skseis.datasets import make_corrected_gather
    >>> make_corrected_gather(range(100, 2500, 100), random_state=0).shape
    (24, 500)
    """
    shape, rng = (np.size(offsets), check_int(n_samples, "n_samples")), make_rng(random_state)
    dt = check_float(dt, "dt", above=0, maximum=0.008)
    moveouts = rng.normal(0, _RESIDUAL, 1 + round(_PRIMARIES * n_samples * dt))
    gather = _parabolas(shape, dt, offsets, moveouts, rng)
    return (gather / (np.abs(gather).max() or 1)).astype(np.float32)


def add_multiples(
    clean: ArrayLike,
    snr: float = 0.0,
    *,
    dt: float,
    offsets: ArrayLike,
    moveouts: tuple[float, float] = (0.05, 0.25),
    random_state: Seed = None,
) -> Array:
    """Add multiples to corrected gathers: events that still curve down with offset.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        One or more corrected gathers.
    snr : float, default=0.0
        The signal-to-noise ratio of the result in dB.
    dt : float
        The sample interval in seconds, at most 0.008.
    offsets : array-like of shape (n_traces,)
        From the source to each receiver, in metres.
    moveouts : (float, float), default=(0.05, 0.25)
        The least and the greatest delay at the farthest offset, in seconds.
    random_state : int, RandomState or Generator, optional
        Seeds the events.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_multiples, make_corrected_gather
    >>> from skseis.metrics import snr
    >>> offsets = range(100, 2500, 100)
    >>> clean = make_corrected_gather(offsets, random_state=0)
    >>> round(snr(clean, add_multiples(clean, 3, dt=0.004, offsets=offsets)))
    3
    """
    gathers, rng = check_data(clean, "clean"), make_rng(random_state)
    dt, shape = check_float(dt, "dt", above=0, maximum=0.008), gathers.shape[-2:]
    if np.shape(moveouts) != (2,):
        raise ValueError(f"moveouts={moveouts!r} is not valid: pass two times, as in (0.05, 0.25).")
    least, most = sorted(check_float(value, "moveouts") for value in moveouts)
    noise, count = np.zeros(gathers.shape), 1 + round(_MULTIPLES * shape[1] * dt)
    for gather in noise.reshape(-1, *shape):
        gather += _parabolas(shape, dt, offsets, rng.uniform(least, most, count), rng)
    return mix(gathers, noise, snr)


def add_reverberation(
    clean: ArrayLike, *, dt: float, period: float = 0.1, coefficient: float = 0.6
) -> Array:
    """Make each trace ring in a layer of water, with echoes of alternating sign.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        The signal, with time last.
    dt : float
        The sample interval in seconds.
    period : float, default=0.1
        The two-way time through the water in seconds, which is rounded to samples.
    coefficient : float, default=0.6
        The reflection coefficient of the sea floor.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The ringing data.

    Examples
    --------
    >>> from skseis.datasets import add_reverberation
    >>> add_reverberation([[1.0, 0, 0, 0, 0]], dt=0.05, period=0.1, coefficient=0.5)
    array([[ 1.  ,  0.  , -0.5 ,  0.  ,  0.25]])
    """
    traces, dt = check_data(clean, "clean"), check_float(dt, "dt", above=0)
    feedback = np.zeros(1 + round(check_float(period, "period", minimum=dt) / dt))
    feedback[[0, -1]] = 1, check_float(coefficient, "coefficient", above=-1, below=1)
    return signal.lfilter([1.0], feedback, traces).astype(traces.dtype)


def _parabolas(
    shape: tuple[int, ...], dt: float, offsets: ArrayLike, moveouts: Array, rng: np.random.Generator
) -> Array:
    distances = np.abs(np.asarray(check_offsets(np.asarray(offsets), shape)))[:, None]
    squares, times = (distances / (distances.max() or 1)) ** 2, dt * np.arange(shape[1])
    gather = np.zeros(shape)
    for moveout, start in zip(moveouts, rng.uniform(0, times[-1], len(moveouts)), strict=True):
        heights = rng.laplace() * (1 + rng.uniform(-1.2, 0.5) * squares)
        stretch = 1 + _STRETCH * squares / (1 + start)
        gather += heights * ricker((times - start - moveout * squares) / stretch, _FREQUENCY)
    return gather
