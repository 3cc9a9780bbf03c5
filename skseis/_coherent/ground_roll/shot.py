"""One gather, from its offsets to its surface waves."""

from typing import Any

import numpy as np
from scipy import ndimage

from skseis._coherent.ground_roll.modes import find_modes
from skseis._coherent.ground_roll.separation import ground_roll
from skseis._coherent.ground_roll.spread import Spread, ground_order, likely_velocities
from skseis._signal.frames import sine_taper
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array

FEWEST_TRACES, FEWEST_SAMPLES = 12, 64
_MOST_POWER = 1.5  # of the record's: reflections seldom cancel more of the waves


class Shot:
    """A gather, and the dispersion curves of at most so many modes in it."""

    def __init__(
        self,
        gather: Array,
        offsets: Array,
        dt: float,
        velocities: tuple[float, float] | None,
        most_modes: int,
    ) -> None:
        live = np.flatnonzero(gather.any(axis=1))
        self._gather, self._order = gather, live[ground_order(offsets[live])]
        traces, distances = gather[self._order], np.abs(offsets[self._order])
        self._velocities = velocities or likely_velocities(traces, distances, dt)
        self.spread = Spread(traces, distances, dt, self._velocities[1])
        self.curves = find_modes(self.spread, self._velocities, most_modes)

    def mode_velocities(self) -> Array:
        """Return the phase velocity of each mode at the median frequency."""
        median, frequencies = 1 / self.spread.period, self.spread.frequencies
        return np.array([1 / np.interp(median, frequencies, curve) for curve in self.curves])

    def surface_waves(self) -> Array:
        """Return the ground roll, laid out as the gather is."""
        waves = np.zeros_like(self._gather)
        if self.curves:
            spread, scale = self.spread, unit_scale(self._gather)
            model = spread.decay * ground_roll(spread, self.curves, self._velocities)
            rows = self._gather[self._order] / scale
            waves[self._order] = _within(model, rows, round(spread.period / spread.dt))
            waves *= scale
        return waves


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
