"""Separating a shot into surface waves and reflections."""

import numpy as np
from scipy import ndimage

from skseis._coherent.ground_roll.dispersion import pick_slowness
from skseis._coherent.ground_roll.modes import along_spread, extract_mode
from skseis._coherent.ground_roll.spread import Spread
from skseis._signal.frames import Frames, power
from skseis._signal.neighbours import predict_from_neighbours
from skseis._typing import Array

_PERIODS_PER_FRAME = 2
# The power that the modes miss, over their own, is _FAR_MISFIT + (_NEAR_FIELD / (d + _AT_SOURCE))²,
# at d wavelengths from the source. Near it the waves are not yet plane.
_FAR_MISFIT, _NEAR_FIELD, _AT_SOURCE = 0.02, 3.0, 0.1
_SMOOTHING = (0.7, 0, 0.5)  # of powers, in traces, frames and frequencies
_NEARNESS = (0.92, 0.73, 0.49, 0.28, 0.14, 0.06, 0.02, 0.006)  # the Gaussian of `along_spread`
_LEAST_TRUST = 0.01  # neighbours that are trusted less predict nothing


def ground_roll(spread: Spread, curves: list[Array], velocities: tuple[float, float]) -> Array:
    """Return the surface waves that have about these slowness `curves`.

    A first pass uncovers the reflections. With those set aside, the curves are picked again. What
    the modes then miss is replaced by what the neighbouring traces predict.
    """
    hop = max(round(_PERIODS_PER_FRAME * spread.period / spread.dt / 2), 2)
    frames = Frames(spread.rows.shape[1], 2 * hop)
    wavelengths = spread.travel_times(curves[0])[..., None] / spread.period
    misfit = (_FAR_MISFIT + (_NEAR_FIELD / (wavelengths + _AT_SOURCE)) ** 2).astype(np.float32)

    def split(modes: list[Array]) -> tuple[Array, Array, Array]:
        """Return the modes as traces, the cells of the rest, and the clean share of each."""
        rows = spread.to_rows(np.sum(modes, axis=0))
        cells = frames.analyse(spread.rows - rows)
        waves, rest = (
            ndimage.gaussian_filter(power(values / spread.sizes[..., None]), _SMOOTHING)
            for values in (frames.analyse(rows), cells)
        )
        return rows, cells, (rest + 1e-30) / (rest + misfit * waves + 1e-30)

    modes: list[Array] = []
    for curve in curves:
        modes.append(extract_mode(spread, spread.spectra - sum(modes), curve))
    _, cells, clean = split(modes)
    reflections = along_spread(clean**2 * cells) / (along_spread(clean**2) + _LEAST_TRUST)

    rest = spread.spectra - spread.to_spectra(frames.synthesise(reflections)) - sum(modes)
    for index, mode in enumerate(modes):
        rest += mode
        curve = pick_slowness(rest, spread.frequencies, spread.distances, velocities)
        modes[index] = extract_mode(spread, rest, curve)
        rest -= modes[index]
    rows, cells, clean = split(modes)
    trust = along_spread(clean**2)
    predicted = predict_from_neighbours(cells, clean**2, _NEARNESS) * trust / (trust + _LEAST_TRUST)
    return rows + frames.synthesise((1 - clean) * (cells - predicted))
