"""Telling whether a model of the noise, learned or given elsewhere, suits new data."""

from typing import Any

import numpy as np

from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array
from skseis.noise import NoiseModel, estimate_noise

_SIDES = {2: 48, 3: 12}  # traces along each axis of the part that is judged
_USUAL = 2.0  # a removed part within this factor of the learned level needs no closer look
_NOTICEABLE = 0.05  # of the energy
_LEAST_REMOVED = 0.2  # of the noise's energy: a gentle setting removes over half


def noise_mismatch(estimator: Any, X: Array, result: Array) -> str:
    """Return in words how the ``noise_`` of a filter fails on `X`, if it has one and it does."""
    model, setting = getattr(estimator, "noise_", None), getattr(estimator, "noise", None)
    is_given = not isinstance(setting, str)
    if not isinstance(model, NoiseModel) or not (is_given or setting == "auto"):
        return ""
    side = _SIDES.get(X.ndim, 6)
    middle = tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in X.shape[:-1])
    part, scale = X[middle], unit_scale(X[middle])
    if not (n_live := np.count_nonzero(part)):
        return ""
    whole, removed = (
        np.square(A / scale, dtype=float).sum() / n_live for A in (part, part - result[middle])
    )
    known = (np.median(model.levels) / scale) ** 2
    if is_given and known > _USUAL**2 * whole and removed > (1 - _NOTICEABLE) * whole:
        return "the noise that it was given is louder than all of it"
    if not is_given and known < _USUAL**2 * removed < _USUAL**4 * known:
        return ""
    noise = (estimate_noise(part).std / scale) ** 2
    expected = noise * min(getattr(estimator, "strength", 1), 1) ** 4
    if noise < _NOTICEABLE * whole or removed >= _LEAST_REMOVED * expected:
        return ""
    return f"it removed about {removed / noise:.0%} of the noise, which is unlike that in its model"
