"""One gather, from its offsets to its surface waves."""

from copy import copy
from itertools import islice
from typing import Any

import numpy as np
from scipy import ndimage

from skseis._coherent.ground_roll import origin
from skseis._coherent.ground_roll.modes import Mode, extract_mode, strongest_modes
from skseis._coherent.ground_roll.separation import ground_roll
from skseis._coherent.ground_roll.spread import Spread, ground_order
from skseis._signal.frames import power, sine_taper
from skseis._signal.subsets import around
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

FEWEST_TRACES, FEWEST_SAMPLES = 12, 64
NEAREST_TRACES = 48  # on which surface waves show, however long the spread
PLAIN_SHARE = 0.05  # of the energy on those: swell gives up to 0.03
_MOST_POWER = 1.5  # of the record's: reflections seldom cancel more of the waves
# Surface waves are slower than shear waves, which have at most 0.6 of the first arrivals' speed.
_SHEAR = 0.6
_SLOWEST, _FASTEST = 100.0, (1300.0, 2000.0)  # m/s
_BEYOND = 2.0  # waves are sought this many times beyond a given range, in order to keep them
_SOIL = 500.0  # m/s: a slower wave with nothing slower behind it is no refraction
_LONGEST_WAVES = 0.4  # of the median frequency: a mode's fastest part that has any energy
_FEWEST_WAVES = 1.5  # that the spread must hold of a mode, to tell it from a refraction
_SAME_MODE = 1.2  # a ratio of velocities: a second pick so near is what the first missed
_OVERTONE = 2.5  # times the velocity of the slowest mode: higher ones are no faster
_EXPLAINED = 0.3  # of the power just ahead of the front: if less is left, that is the wave's own
_RAMP = 0.25  # periods
_BETTER = 1.25  # another origin must explain this many times more, to overrule the headers
_AROUND_SOURCE = 16  # traces on which its place is judged
_SHIFTS = np.arange(-4, 4.1, 0.5)  # traces by which a guessed source may be off

Velocities = tuple[float, float]


class Shot:
    """A gather with these `offsets` and this `delay`, and the `curves` of its surface waves.

    `share` is the part that the strongest has of the energy behind the first arrivals.
    """

    def __init__(
        self,
        gather: Array,
        offsets: Array,
        dt: float,
        delay: float,
        velocities: Velocities | None,
        most_modes: int | None,
    ) -> None:
        self.offsets, self.delay, self._gather, self._given = offsets, delay, gather, velocities
        live = np.flatnonzero(gather.any(axis=1))
        self._order = live[ground_order(offsets[live])]
        self._traces = origin.from_time_zero(gather[self._order], delay, dt)
        distances = np.abs(offsets[self._order])
        is_far = distances >= np.median(distances)
        first_arrivals = np.median(distances[is_far] / origin.onsets(self._traces[is_far], dt))
        self._shear = _SHEAR * first_arrivals
        self._range = velocities or (_SLOWEST, float(np.clip(self._shear, *_FASTEST)))
        self.spread = Spread(self._traces, distances, dt, self._range[1])

        slowest, fastest = self._range
        sought = (
            (min(slowest / _BEYOND, _SLOWEST), fastest * _BEYOND) if velocities else self._range
        )
        modes = list(islice(strongest_modes(self.spread, sought), most_modes))
        least = min((self.spread.velocity(mode.curve) for mode in modes), default=0)
        waves, self._spared = list[Mode](), list[Mode]()
        for mode in modes:
            (waves if self._is_surface_wave(mode, least) else self._spared).append(mode)
        self.curves, self.share = [mode.curve for mode in waves], waves[0].share if waves else 0.0

    def _is_surface_wave(self, mode: Mode, slowest: float) -> bool:
        """Tell a surface wave from a refraction, which comes first and is not dispersive."""
        spread, velocity = self.spread, self.spread.velocity(mode.curve)
        if self._given:
            return self._given[0] <= velocity <= self._given[1]
        if spread.distances.max() < _FEWEST_WAVES * velocity * spread.period:
            return False
        if velocity < self._shear or velocity < min(_SOIL, _SAME_MODE * slowest):
            return True
        return velocity < _OVERTONE * slowest and mode.is_dispersive(spread)

    def mode_velocities(self) -> Array:
        """Return the phase velocity of each mode at the median frequency."""
        return np.array([self.spread.velocity(curve) for curve in self.curves])

    def spared_velocity(self) -> float | None:
        """Return the velocity of the strongest wave outside a given range, if it is plain."""
        if self._given and self._spared and self._spared[0].share > PLAIN_SHARE:
            return self.spread.velocity(self._spared[0].curve)
        return None

    def strongest_mode(self) -> Array:
        """Return the first of the modes, laid out as the rows of the spread are."""
        return self.spread.to_rows(extract_mode(self.spread, self.spread.spectra, self.curves[0]))

    def surface_waves(self) -> Array:
        """Return the ground roll, laid out as the gather is. Call it once."""
        waves = np.zeros_like(self._gather)
        if self.curves:
            spread, scale = self.spread, unit_scale(self._traces)
            for mode in self._spared:
                ratios = self.mode_velocities() / spread.velocity(mode.curve)
                if np.maximum(ratios, 1 / ratios).min() > _SAME_MODE:
                    spread.set_aside(extract_mode(spread, spread.spectra, mode.curve))
            model = spread.decay * ground_roll(spread, self.curves, self._range)
            rows = self._traces / scale
            model = _within(model, rows, round(spread.period / spread.dt))
            n_samples = min(model.shape[1], waves.shape[1])
            waves[self._order, -n_samples:] = (model * self._behind_front(model, rows))[
                :, -n_samples:
            ]
            waves *= scale
        return waves

    def _behind_front(self, waves: Array, rows: Array) -> Array:
        """Return 0 ahead of the fastest surface wave, and 1 from a little after it.

        A wavelet of zero phase starts up to a period early. That is allowed for on the traces
        where nothing else has arrived by then.
        """
        spread = self.spread
        fastest = max(spread.velocity(curve, _LONGEST_WAVES) for curve in self.curves)
        fronts = spread.distances[:, None] / min(fastest, self._range[1])
        lags = (spread.dt * np.arange(rows.shape[1]) - fronts) / spread.period
        left, whole = (np.square(a * (lags < _RAMP)).sum(axis=1) for a in (rows - waves, rows))
        return ((lags + (left < _EXPLAINED * whole)[:, None]) / _RAMP).clip(0, 1)

    def better_offsets(self) -> Array:
        """Move a guessed source to where the strongest mode best explains the traces around it."""
        step, part = self.offsets[1] - self.offsets[0], copy(self.spread)
        near = np.sort(np.argsort(part.distances)[:_AROUND_SOURCE])
        spectra, misfits = part.spectra[near], []
        for shift in _SHIFTS:
            part.distances = np.abs(self.offsets[self._order][near] + shift * step)
            misfit = power(spectra - extract_mode(part, spectra, self.curves[0])).sum()
            misfits.append(misfit * (_BETTER if shift else 1))
        return self.offsets + _SHIFTS[np.argmin(misfits)] * step


def find_shot(
    gather: Array,
    offsets: Array | None,
    dt: float,
    delay: float,
    velocities: Velocities | None = None,
    most_modes: int | None = None,
    most_traces: int | None = None,
) -> Shot | None:
    """Analyse a gather from the origin that best explains its waves. None if it is no shot.

    The time and the place that are given hold, unless the arrivals plainly spread from others.
    """
    if not is_large_enough(gather):
        return None
    given = origin.guess_offsets(gather, dt) if offsets is None else offsets
    if given is None:
        return None

    def analysed(offsets: Array, delays: list[float] | None = None) -> list[Shot]:
        near = around(int(np.abs(offsets).argmin()), len(gather), most_traces or len(gather))
        traces, offsets = gather[near], offsets[near]
        if not is_large_enough(traces) or not np.ptp(offsets[traces.any(axis=1)]):
            return []
        return [
            Shot(traces, offsets, dt, each, velocities, most_modes)
            for each in delays or origin.likely_delays(traces, offsets, dt, delay)
            if is_large_enough(origin.from_time_zero(traces, each, dt))
            and origin.from_time_zero(traces, each, dt).any(axis=1).sum()
            == traces.any(axis=1).sum()
        ]

    shots = analysed(given)
    if offsets is not None and (moved := origin.moved_offsets(gather, offsets, dt)) is not None:
        shots += analysed(moved)
    best = max(
        shots, key=lambda shot: shot.share * (_BETTER if shot is shots[0] else 1), default=None
    )
    if offsets is None and best and best.curves and not most_traces:
        return analysed(best.better_offsets(), [best.delay])[0]
    return best


def find_near_source(
    gather: Array, offsets: Array | None, dt: float, delay: float, velocities: Velocities | None
) -> Shot | None:
    """Do as `find_shot`, but only near the source if the waves are lost in a long spread."""
    whole = find_shot(gather, offsets, dt, delay, velocities)
    if whole is None or whole.curves:
        return whole
    live = np.flatnonzero(gather.any(axis=1))
    source, shot = int(np.abs(whole.offsets[live]).argmin()), whole
    for count in NEAREST_TRACES, 2 * NEAREST_TRACES:
        if count >= len(live):
            break
        near, part = live[around(source, len(live), count)], np.zeros_like(gather)
        part[near] = gather[near]
        found = find_shot(part, whole.offsets, dt, delay, velocities)
        if found is None or found.share < PLAIN_SHARE:
            break
        shot = found
    return shot


def is_large_enough(gather: Array) -> bool:
    """Tell whether a gather can show surface waves."""
    return gather.any(axis=1).sum() >= FEWEST_TRACES and gather.shape[1] >= FEWEST_SAMPLES


def fullest_gather(X: Array) -> tuple[Any, ...]:
    """Return the index of the first gather with the most live traces."""
    counts = X.any(axis=-1).sum(axis=-1)
    return np.unravel_index(counts.argmax(), counts.shape) if X.ndim > 2 else ()


def _within(waves: Array, rows: Array, period: int) -> Array:
    """Turn the `waves` down where they outweigh the record, as before the first arrivals."""
    removed, kept, whole = (
        ndimage.correlate1d(np.square(values), sine_taper(period + 1))
        for values in (waves, rows - waves, rows)
    )
    # With the waves scaled by g, the power that is kept is at most (1 - g) whole + g kept.
    excess = np.maximum(removed / _MOST_POWER, (kept - whole) / (_MOST_POWER - 1))
    return waves * ndimage.minimum_filter1d((whole / (excess + 1e-30)).clip(max=1), period // 2 + 1)
