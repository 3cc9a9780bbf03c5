"""Separating surface waves by phase-matched filters, one mode at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from skseis._coherent.ground_roll.dispersion import pick_slowness
from skseis._coherent.ground_roll.spread import Spread
from skseis._signal.frames import power
from skseis._typing import Array

_MOST_MODES = 5
_TRACES = 2.5  # the standard deviation of the Gaussian that averages along the spread
# Semblances at which a gate starts to open, and is open. By chance the average gives 0.11.
_IN_TIME, _IN_FREQUENCY = (0.25, 0.55), (0.15, 0.45)
_FREQUENCY_BANDS = 40
_FAINT = 1e-18  # of a trace's energy: above the rounding errors of a running mean
# A compressed mode lasts _PULSE periods, plus _CODA times its travel time.
_PULSE, _CODA = 3.0, 0.3
_LEAST_SHARE = 0.025  # of the energy that is left: reflections alone give up to 0.01
_WEAK_SHARE = 0.2  # guided waves that are aliased give up to 0.13
_WITHIN = 0.99  # of the fastest velocity
# A mode rings if its energy over the whole record is _RINGING times that in its pulse, and at least
# _RINGING_SHARE of the record's.
_RINGING, _RINGING_SHARE = 2.0, 0.1
_RINGING_SPEED = 700.0  # m/s: aliased guided waves pass for faster ones
_NEAR_SPEEDS = np.linspace(0.88, 1.12, 9)  # of a mode's slowness
_DISPERSIVE = 1.05  # times the power of the best straight stack
_WATER = 1400.0  # m/s: waves that are guided in it are no slower


class Mode(NamedTuple):
    """A linear wave: its slowness `curve`, its `spectra`, and its `share` of the energy."""

    curve: Array
    spectra: Array
    share: float

    def is_dispersive(self, spread: Spread) -> bool:
        """Tell whether it stacks better along its curve than at any one velocity."""
        straight = np.outer(_NEAR_SPEEDS / spread.velocity(self.curve), np.ones(len(self.curve)))
        bent, *others = (
            power((self.spectra * _advance(spread, slowness)).sum(axis=0)).sum()
            for slowness in (self.curve, *straight)
        )
        return bool(bent > _DISPERSIVE * max(others))


def strongest_modes(spread: Spread, velocities: tuple[float, float]) -> Iterator[Mode]:
    """Yield the linear waves in a range of velocities, the strongest first.

    If the strongest rings on long after it has passed, the `spread` is marked so.
    """
    rest, faster, is_first = spread.behind, 0.0, True
    total = power(rest).sum() + _FAINT
    for _ in range(_MOST_MODES):
        curve = pick_slowness(rest, spread.frequencies, spread.distances, velocities)
        mode, whole = extract_mode(spread, rest, curve), power(rest).sum() + faster
        velocity, share = spread.velocity(curve), power(mode).sum() / (whole + _FAINT)
        if is_first and velocity < _RINGING_SPEED and _LEAST_SHARE < _RINGING * share < 1:
            lasting = extract_mode(spread, rest, curve, rings=True)
            least = max(_RINGING_SHARE, _RINGING * share) * whole
            if _unaliased_energy(spread, lasting, curve) > least:
                spread.rings, mode = True, lasting
        if power(mode).sum() <= _LEAST_SHARE * whole:
            return
        is_weak = is_first and power(mode).sum() < _WEAK_SHARE * whole
        if is_weak and _unaliased_energy(spread, mode, curve) < _LEAST_SHARE * whole / 2:
            return
        rest = rest - mode
        if velocity < _WITHIN * velocities[1]:
            is_first = False
            yield Mode(curve, mode, float(power(mode).sum() / total))
        else:  # a curve along the end of the range is that of something faster
            faster += power(mode).sum()


def _unaliased_energy(spread: Spread, mode: Array, slowness: Array) -> float:
    """Return the energy of a mode at the frequencies where no body wave has its wavenumber."""
    spacing = np.median(np.abs(np.diff(spread.distances)))
    cycles = spread.frequencies * slowness * spacing  # from one trace to the next
    is_own = np.abs(cycles - cycles.round()) > spread.frequencies * spacing / _WATER
    return float(power(mode[:, is_own | (cycles < 0.5)]).sum())


def extract_mode(spread: Spread, spectra: Array, slowness: Array, rings: bool = False) -> Array:
    """Compress a mode to a pulse at time zero, and keep what continues from trace to trace there.

    Aliasing does no harm: the mode is then flat, and reflections cross it steeply. A mode that
    `rings` is kept at all times.
    """
    frequencies, advance = spread.frequencies, _advance(spread, slowness)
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


def _advance(spread: Spread, slowness: Array) -> Array:
    angles = np.outer(2 * np.pi * spread.distances, spread.frequencies * slowness).astype("f4")
    return np.cos(angles) + 1j * np.sin(angles)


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
