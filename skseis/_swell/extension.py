"""Continuing traces past their ends, so that filters meet no edge there.

Zeros or a mirror image would put a step or a kink in the swell, whose spectrum reaches the band of
the reflections and can be stronger than they are. Linear prediction lets the swell ring on.
"""

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array

_MEMORY = 0.08  # seconds that a prediction looks back
_TRAINING = 1.0  # seconds at the end of a trace that its predictor is fitted to
_WHITE_NOISE = 1e-8  # the share of power that is added so that rounding errors are not fitted


def extend(traces: Array, count: int, dt: float) -> Array:
    """Add `count` predicted samples to both ends of traces whose peak is near 1."""
    n_training = min(round(_TRAINING / dt), traces.shape[1])
    order = min(max(round(_MEMORY / dt), 2), n_training // 3)
    extended = np.pad(traces, [(0, 0), (count, count)])
    for view in (extended, extended[:, ::-1]):
        tails = np.array(view[:, -count - n_training :], float, order="C")
        _predict(tails, n_training, order)
        view[:, -count:] = tails[:, n_training:]
    return extended


@jit
def _predict(tails: Array, n_known: int, order: int) -> None:
    """Fill each row from sample `n_known` on, with Burg's predictor, which is stable."""
    for tail in tails:
        forward, backward = tail[:n_known].copy(), tail[:n_known].copy()
        polynomial = np.zeros(order + 1)
        polynomial[0] = 1
        floor = _WHITE_NOISE * np.dot(forward, forward) + 1e-200
        for stage in range(1, order + 1):
            ahead, cross, energy = forward[stage:], 0.0, floor * np.dot(polynomial, polynomial)
            for n in range(len(ahead)):
                cross += ahead[n] * backward[n]
                energy += ahead[n] ** 2 + backward[n] ** 2
            reflection = -2 * cross / energy
            for n in range(len(ahead)):
                old = ahead[n]
                ahead[n] = old + reflection * backward[n]
                backward[n] += reflection * old
            for k in range(stage // 2 + 1):
                low, high = polynomial[k], polynomial[stage - k]
                polynomial[k] = low + reflection * high
                polynomial[stage - k] = high + reflection * low
        weights = polynomial[:0:-1].copy()
        for n in range(n_known, len(tail)):
            past, prediction = tail[n - order : n], 0.0
            for k in range(order):
                prediction -= weights[k] * past[k]
            tail[n] = prediction
