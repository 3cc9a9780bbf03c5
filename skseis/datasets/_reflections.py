"""Noise-free reflections."""

from collections.abc import Sequence

import numpy as np

from skseis._checks.parameters import check_float, check_int, check_per_axis, make_rng
from skseis._typing import Array, Seed


def ricker(times: Array, frequency: float) -> Array:
    """Return the Ricker wavelet of a peak `frequency` in Hz, at `times` in seconds."""
    squared = (np.pi * frequency * times) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def make_gather(
    shape: Sequence[int] = (120, 400),
    *,
    dt: float = 0.004,
    frequency: float = 25.0,
    n_events: int = 8,
    random_state: Seed = None,
) -> Array:
    """Make a gather of hyperbolic reflections, whose velocity rises with time.

    Parameters
    ----------
    shape : (int, int), default=(120, 400)
        The number of traces, which lie 10 m apart from zero offset, and of samples.
    dt : float, default=0.004
        The sample interval in seconds.
    frequency : float, default=25.0
        The peak frequency of the Ricker wavelet in Hz.
    n_events : int, default=8
        The number of reflections.
    random_state : int, RandomState or Generator, optional
        Seeds their times and amplitudes.

    Returns
    -------
    ndarray of shape (n_traces, n_samples)
        The gather in float32, with a peak of 1.

    Examples
    --------
    >>> from skseis.datasets import make_gather
    >>> make_gather(random_state=0).shape
    (120, 400)
    """
    n_traces, n_samples = check_per_axis(shape, "shape", 2)
    rng = make_rng(random_state)
    offsets = 10.0 * np.arange(n_traces)
    duration = n_samples * check_float(dt, "dt", above=0)
    apexes = duration * _spread_out(0.1, 0.85, check_int(n_events, "n_events"), rng)
    arrivals = [np.hypot(apex, offsets / (1700 + 1000 * apex)) for apex in apexes]
    return _render(arrivals, n_samples, dt, frequency, rng)


def make_section(
    shape: Sequence[int] = (256, 256),
    *,
    dt: float = 0.004,
    frequency: float = 25.0,
    n_events: int = 24,
    random_state: Seed = None,
) -> Array:
    """Make a stacked section of folded layers, cut by a dipping fault.

    Parameters
    ----------
    shape : (int, int), default=(256, 256)
        The number of traces and of samples.
    dt : float, default=0.004
        The sample interval in seconds.
    frequency : float, default=25.0
        The peak frequency of the Ricker wavelet in Hz.
    n_events : int, default=24
        The number of reflectors.
    random_state : int, RandomState or Generator, optional
        Seeds the folds, and the reflectors' times and amplitudes.

    Returns
    -------
    ndarray of shape (n_traces, n_samples)
        The section in float32, with a peak of 1.

    Examples
    --------
    >>> from skseis.datasets import make_section
    >>> make_section((64, 128), random_state=0).shape
    (64, 128)
    """
    return _layers(check_per_axis(shape, "shape", 2), dt, frequency, n_events, random_state)


def make_cube(
    shape: Sequence[int] = (32, 48, 128),
    *,
    dt: float = 0.004,
    frequency: float = 25.0,
    n_events: int = 12,
    random_state: Seed = None,
) -> Array:
    """Make a stacked cube of folded layers, cut by a dipping fault.

    Parameters
    ----------
    shape : (int, int, int), default=(32, 48, 128)
        The number of inlines, of crosslines and of samples.
    dt : float, default=0.004
        The sample interval in seconds.
    frequency : float, default=25.0
        The peak frequency of the Ricker wavelet in Hz.
    n_events : int, default=12
        The number of reflectors.
    random_state : int, RandomState or Generator, optional
        Seeds the folds, and the reflectors' times and amplitudes.

    Returns
    -------
    ndarray of shape (n_inlines, n_crosslines, n_samples)
        The cube in float32, with a peak of 1.

    Examples
    --------
    >>> from skseis.datasets import make_cube
    >>> make_cube((8, 10, 64), random_state=0).shape
    (8, 10, 64)
    """
    return _layers(check_per_axis(shape, "shape", 3), dt, frequency, n_events, random_state)


def _layers(
    shape: tuple[int, ...], dt: float, frequency: float, n_events: int, random_state: Seed
) -> Array:
    *trace_counts, n_samples = shape
    dt = check_float(dt, "dt", above=0)
    rng = make_rng(random_state)
    positions = np.indices(trace_counts)
    folds = sum(
        0.04 * period * np.sin(2 * np.pi * (position / period + rng.random()))
        for position in positions
        for period in rng.uniform([60, 150], [100, 250])
    )
    across_fault = positions[-1] / trace_counts[-1]
    arrivals = [
        dt * (depth * n_samples + (0.3 + depth) * folds + 6 * (across_fault > 0.45 + 0.2 * depth))
        for depth in _spread_out(0.05, 0.95, check_int(n_events, "n_events"), rng)
    ]
    return _render(arrivals, n_samples, dt, frequency, rng)


def _spread_out(first: float, last: float, count: int, rng: np.random.Generator) -> Array:
    """Draw one value from each of `count` equal parts of a range."""
    return first + (last - first) * (np.arange(count) + rng.random(count)) / count


def _render(
    arrivals: list[Array], n_samples: int, dt: float, frequency: float, rng: np.random.Generator
) -> Array:
    frequency = check_float(frequency, "frequency", above=0, below=0.5 / dt)
    times = dt * np.arange(n_samples)
    data = np.zeros((*arrivals[0].shape, n_samples))
    for arrival in arrivals:
        amplitude = rng.choice([-1, 1]) * rng.uniform(0.3, 1)
        data += amplitude * ricker(times - arrival[..., None], frequency)
    return (data / (np.abs(data).max() or 1)).astype(np.float32)
