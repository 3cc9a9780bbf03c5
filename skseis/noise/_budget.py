"""Holding a removed part to the noise that was measured."""

import numpy as np

from skseis._accel.threads import thread_map
from skseis._signal.frames import Frames, power
from skseis._signal.taps import gaussian
from skseis._signal.tiling import slabs
from skseis._typing import Array
from skseis.noise._model import NoiseModel

_CHANCE = 3.5  # times the noise: what its smoothed power exceeds only in a gust
_STEP = 0.1  # of the variance, at each frequency
_SMOOTHING = (0.7, 0.8, 1.0)  # traces, frames and frequencies: some 25 independent values


def within_budget(
    removed: Array,
    muted: Array,
    model: NoiseModel,
    scale: float,
    window: int,
    n_threads: int | None = 1,
) -> Array:
    """Scale down each part of `removed`, in time and frequency, that is stronger than the noise.

    If it is the noise plus an error, this is the Wiener estimate of the noise from it. The model is
    divided by `scale`. Traces with colours of their own do not affect their neighbours' gains.
    """
    frames, (across, *along) = Frames(removed.shape[-1], window // 2), _SMOOTHING
    sigmas, expected = (
        [across * (model.colours is None), *along],
        model._frame_powers(frames, scale),
    )
    # Noise that neighbours share is not averaged by them, and so strays further.
    slack = np.float32(_CHANCE * (1 + 2 * max(*model.neighbour_correlation, 0) ** 2) - 1)

    def held(slab: tuple[slice, slice]) -> Array:
        rows, own = slab
        spectra, live = frames.analyse(removed[rows] * ~muted[rows]), frames.live_share(muted[rows])
        is_cut = (live > 0) & (live < 1)  # a step spreads over all frequencies
        allowed = expected[rows].copy()
        allowed[is_cut] += _STEP * allowed[is_cut].mean(axis=-1, keepdims=True)
        ratios = gaussian(np.minimum(power(spectra) / allowed, 1e30), sigmas, "symmetric")[own]
        ratios -= slack
        return frames.synthesise(spectra[own] * (1 / np.maximum(ratios, 1, out=ratios)))

    return np.concatenate(
        thread_map(held, slabs(removed.shape, 2 * (removed.ndim == 2)), n_threads)
    )
