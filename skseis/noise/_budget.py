"""Holding a removed part to the noise that was measured."""

import numpy as np

from skseis._signal.frames import Frames, power
from skseis._signal.taps import gaussian
from skseis._typing import Array
from skseis.noise._model import NoiseModel

_CHANCE = 3.5  # times the noise: what its smoothed power exceeds only in a gust
_STEP = 0.1  # of the variance, at each frequency
_SMOOTHING = (0.7, 0.8, 1.0)  # traces, frames and frequencies: some 25 independent values


def within_budget(
    removed: Array, muted: Array, model: NoiseModel, scale: float, window: int
) -> Array:
    """Scale down each part of `removed`, in time and frequency, that is stronger than the noise.

    If it is the noise plus an error, this is the Wiener estimate of the noise from it. The model is
    divided by `scale`. Traces with colours of their own have no say in their neighbours' gains.
    """
    frames = Frames(removed.shape[-1], window // 2)
    spectra, allowed = frames.analyse(removed * ~muted), model._frame_powers(frames, scale)
    live = frames.live_share(muted)
    is_cut = (live > 0) & (live < 1)  # a step spreads over all frequencies
    allowed[is_cut] += _STEP * allowed[is_cut].mean(axis=-1, keepdims=True)
    ratios = np.minimum(power(spectra) / allowed, np.float32(1e30))
    across, *along = _SMOOTHING
    ratios = gaussian(ratios, [across * (model.colours is None), *along], "symmetric")
    # Noise that neighbours share is not averaged by them, and so strays further.
    ratios -= np.float32(_CHANCE * (1 + 2 * max(*model.neighbour_correlation, 0) ** 2) - 1)
    spectra /= np.maximum(ratios, 1, out=ratios)
    return frames.synthesise(spectra)
