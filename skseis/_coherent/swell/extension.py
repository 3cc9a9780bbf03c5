"""Continuing traces past their ends and into their mutes, so that filters meet no edge there.

Zeros or a mirror image would put a step or a kink in the swell, whose spectrum reaches the band of
the reflections and can be stronger than they are. Linear prediction lets the swell ring on.
"""

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._traces.mutes import to_edges
from skseis._typing import Array

_ORDER = 20  # steps that a prediction looks back: 0.08 s, or half a period of swell, at 4 ms
_TRAINING = 250  # steps beside an edge that its predictor is fitted to: 1 s at 4 ms
_LONGEST_STEP = 0.004  # seconds
_STEPS_PER_PERIOD = 12  # of the band's top; a straight line between steps errs by 3 % there
_WHITE_NOISE = 1e-8  # the share of power that is added so that rounding errors are not fitted


def prediction_step(dt: float, top_frequency: float) -> int:
    """Return how many samples to predict as one, so that fine sampling costs nothing more."""
    return max(int(min(_LONGEST_STEP, 1 / (_STEPS_PER_PERIOD * top_frequency)) / dt + 1e-6), 1)


def extend(traces: Array, recorded: Array, count: int, step: int) -> Array:
    """Pad `traces` by `count` samples, and predict as far into all that was not `recorded`.

    The traces must be zero there, and have a peak near 1. Inside a trace, the predictions from the
    two sides of a gap fade into each other.
    """
    n_traces, n_samples = traces.shape
    extended = np.zeros((n_traces, n_samples + 2 * count), traces.dtype)
    known = np.zeros((n_traces, n_samples + 1), bool)  # the last column parts the traces
    extended[:, count:-count], known[:, :-1] = traces, recorded
    rows, columns = np.divmod(to_edges(known), n_samples + 1)
    starts, stops = (rows * extended.shape[1] + count + columns).reshape(-1, 2).T
    gaps = np.zeros(len(starts) + 1, np.int64)  # between runs of one trace, and 0 elsewhere
    gaps[1:-1] = (starts[1:] - stops[:-1]) * (rows[2::2] == rows[:-2:2])
    _continue_runs(extended.ravel(), stops - 1, 1, stops - starts, gaps[1:], count, step)
    _continue_runs(extended.ravel(), starts.copy(), -1, stops - starts, gaps[:-1], count, step)
    return extended


@jit
def _continue_runs(
    values: Array, ends: Array, direction: int, lengths: Array, gaps: Array, count: int, step: int
) -> None:
    """Add the prediction of each run of `values` to what lies beyond its end."""
    for run in range(len(ends)):
        end, gap = ends[run], gaps[run]
        n_known, n_new = min(lengths[run] // step, _TRAINING), min(gap, count) if gap else count
        if not n_known:
            continue
        means = np.zeros(n_known + n_new // step + 2)
        for back in range(n_known):
            total = 0.0
            for sample in range(back * step, (back + 1) * step):
                total += values[np.uint64(end - direction * sample)]
            means[n_known - 1 - back] = total / step
        _predict(means, n_known, _burg(means[:n_known], min(_ORDER, n_known // 3)))
        fading, lag = 1 / (gap + 1) if gap else 0.0, (step - 1) / 2
        for k in range(len(means) - n_known):  # a straight line from each mean to the next
            level, rise = (
                means[n_known - 1 + k],
                (means[n_known + k] - means[n_known - 1 + k]) / step,
            )
            first = k * step - (step - 1) // 2
            for ahead in range(max(first, 1), min(first + step, n_new + 1)):
                value = level + rise * (ahead + lag - k * step)
                values[np.uint64(end + direction * ahead)] += value * (1 - fading * ahead)


@inner_jit
def _burg(known: Array, order: int) -> Array:
    """Return Burg's prediction-error filter, which is stable."""
    forward, backward = known.copy(), known.copy()
    polynomial = np.zeros(order + 1)
    polynomial[0] = 1
    floor = _WHITE_NOISE * np.dot(forward, forward) + 1e-200
    for stage in range(1, order + 1):
        ahead, cross, energy = forward[stage:], 0.0, 0.0
        for k in range(stage):
            energy += floor * polynomial[k] ** 2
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
    return polynomial


@inner_jit
def _predict(series: Array, n_known: int, polynomial: Array) -> None:
    """Fill `series` from `n_known` on, so that the prediction error is zero there."""
    order = len(polynomial) - 1
    weights = -polynomial[:0:-1]
    for start in range(np.uint64(n_known - order), np.uint64(len(series) - order)):
        prediction = 0.0
        for k in range(np.uint64(order)):
            prediction += weights[k] * series[start + k]
        series[start + np.uint64(order)] = prediction
