"""Slant stacks of overlapping groups of traces. Slopes are in samples per unit of position."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skseis._accel.threads import thread_map
from skseis._coherent.radon.levelling import levels
from skseis._coherent.radon.transform import Band, Radon
from skseis._signal.tiling import Tile, tiles
from skseis._typing import Array

_CURVES_PER_PERIOD = 1.5  # of moveout across a group; the trend of each bridges the gaps
_COLOUR, _TREND = 0.5, 0.5  # see `Radon`
_SLOW_GAIN = 2  # periods to one: the gain of a group must not follow the noise that crosses it
_USUAL_TOP = 3.3  # of a band, over its dominant frequency


@dataclass(frozen=True)
class Line:
    """Traces at rising `positions`, with the `band` of them all."""

    positions: Array
    live: Array
    band: Band
    n_threads: int | None

    def blend(
        self,
        rows: Array,
        width: int,
        steepest: float,
        extract: Callable[[Radon, Array, slice], Array],
    ) -> Array:
        """Blend what `extract` makes of each group of `width` traces, once they are levelled."""
        period = min(self.band.period, _USUAL_TOP / self.band.top)

        def run(tile: Tile) -> Array | float:
            (group,) = tile.slices
            positions = self.positions[group]
            if not np.ptp(positions):
                return 0.0
            step = period / np.ptp(positions) / _CURVES_PER_PERIOD
            count = np.ceil(steepest / step) + 1
            slopes = step * np.arange(-count, count + 1)
            radon = Radon(
                positions - positions.mean(), slopes, self.band, rows.shape[1], _COLOUR, _TREND
            )
            gains = levels(rows[group], self.live[group], _SLOW_GAIN * self.band.period)
            return tile.tapers[0][:, None] * gains * extract(radon, rows[group] / gains, group)

        groups, total = list(tiles((len(rows),), (width,), (width // 2,))), np.zeros_like(rows)
        for tile, part in zip(groups, thread_map(run, groups, self.n_threads), strict=True):
            total[tile.slices] += part
        return total * self.live
