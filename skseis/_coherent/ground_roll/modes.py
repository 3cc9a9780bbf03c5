"""Separating surface waves by phase-matched filters, one mode at a time."""

import numpy as np
from scipy import fft, ndimage

from skseis._coherent.ground_roll.dispersion import pick_slowness
from skseis._coherent.ground_roll.spread import Spread
from skseis._signal.frames import power
from skseis._typing import Array

_TRACES = 2.5  # the standard deviation of the Gaussian that averages along the spread
# Semblances at which a gate starts to open, and is open. By chance the average gives 0.11.
_IN_TIME, _IN_FREQUENCY = (0.25, 0.55), (0.15, 0.45)
_FREQUENCY_BANDS = 40
_FAINT = 1e-18  # of a trace's energy: above the rounding errors of a running mean
# A compressed mode lasts so many periods, and longer by this share of its travel time.
_PULSE, _CODA = 3.0, 0.3
_LEAST_SHARE = 0.025  # of the energy that is left: reflections alone give up to 0.01
_WITHIN = 0.99  # of the fastest velocity
# A mode rings if all times hold so many times the energy of its pulse, and this share of the whole.
_RINGING, _RINGING_SHARE = 2.0, 0.1
_RINGING_SPEED = 700.0  # m/s: aliased guided waves pass for faster ones


def find_modes(spread: Spread, velocities: tuple[float, float], most: int) -> list[Array]:
    """Return the slowness curves of the surface waves, the strongest first.

    If the strongest rings on long after it has passed, the `spread` is marked so.
    """
    rest, faster = spread.behind, 0.0
    curves: list[Array] = []
    for _ in range(most):
        curve = pick_slowness(rest, spread.frequencies, spread.distances, velocities)
        mode, whole = extract_mode(spread, rest, curve), power(rest).sum() + faster
        velocity = 1 / np.interp(1 / spread.period, spread.frequencies, curve)
        share = power(mode).sum() / (whole + _FAINT)
        if not curves and velocity < _RINGING_SPEED and _LEAST_SHARE < _RINGING * share < 1:
            lasting = extract_mode(spread, rest, curve, rings=True)
            if power(lasting).sum() > max(_RINGING_SHARE, _RINGING * share) * whole:
                spread.rings, mode = True, lasting
        if power(mode).sum() <= _LEAST_SHARE * whole:
            break
        rest = rest - mode
        if velocity < _WITHIN * velocities[1]:
            curves.append(curve)
        else:  # a curve along the end of the range is that of something faster
            faster += power(mode).sum()
    return curves


def extract_mode(spread: Spread, spectra: Array, slowness: Array, rings: bool = False) -> Array:
    """Compress a mode to a pulse at time zero, and keep what continues from trace to trace there.

    Aliasing does no harm: the mode is then flat, and reflections cross it steeply. A mode that
    `rings` is kept at all times.
    """
    frequencies = spread.frequencies
    angles = np.outer(2 * np.pi * spread.distances, frequencies * slowness).astype(np.float32)
    advance = np.cos(angles) + 1j * np.sin(angles)
    flat, times = fft.ifft(spectra * advance), fft.fftfreq(len(frequencies), frequencies[1])
    travel = spread.travel_times(slowness)
    gate = (2 - 2 * np.abs(times) / (_PULSE * spread.period + _CODA * travel)).clip(0, 1)
    if rings or spread.rings:
        gate[:] = 1
    gate *= travel < spread.duration + spread.period
    flat *= gate * _semblance_gate(flat, (1, spread.period / 2 / times[1]), *_IN_TIME)
    pulse = fft.fft(flat)
    mode = along_spread(pulse)
    mode += along_spread(pulse - mode)  # a second pass follows the unevenness of the ground
    mode *= _semblance_gate(pulse, (2, len(frequencies) / _FREQUENCY_BANDS), *_IN_FREQUENCY)
    return mode * advance.conj()


def along_spread(values: Array) -> Array:
    """Average single-precision values, real or complex, over neighbouring traces."""
    parts = np.ascontiguousarray(values).view(np.float32)
    return ndimage.gaussian_filter1d(parts, _TRACES, axis=0, truncate=2.5).view(values.dtype)


def _semblance_gate(values: Array, sigmas: tuple[float, float], low: float, high: float) -> Array:
    shared, whole = (
        _blur(powers, *sigmas)
        for powers in (power(along_spread(values)), along_spread(power(values)))
    )
    return ((shared / (whole + _FAINT) - low) / (high - low)).clip(0, 1)


def _blur(powers: Array, across: float, along: float) -> Array:
    """Smooth by these standard deviations. Along a row, two running means do it in fixed time."""
    width = 2 * round(along * 6**0.5 / 2) + 1
    for _ in range(2):
        powers = ndimage.uniform_filter1d(powers, width, mode="wrap")
    return ndimage.gaussian_filter1d(powers.clip(0), across, axis=0, truncate=2)
