"""The last check of a filter's result. It knows nothing of the method or of the noise."""

import numpy as np

from skseis._accel.jit import jit
from skseis._checks.callers import warn
from skseis._traces.amplitudes import unit_scale
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._typing import Array, Shape
from skseis.exceptions import ImplausibleResultWarning

# Windows large enough that the energy of noise strays by a fifth at most, and small enough that
# a loud event does not hide what happens to the quiet samples near it.
_WINDOW_TRACES = 8
_WINDOW_SIZE = 384
_MOST_GROWTH = 2.0  # taking noise out leaves neither part with more energy than the whole had
_AUDIBLE = 2.0**-48  # of the squared peak: below the last bit of a 24-bit record


def keep_plausible(result: Array, X: Array, name: str) -> Array:
    """Return `result`, but with `X` wherever the kept or the removed part outweighs `X`."""
    if (silent := unrecorded_samples(X)).any():  # a filtered mute stays as silent as it was
        silent &= ~silent.all(axis=-1, keepdims=True)  # a whole trace may just have another scale
        result = np.where(silent & (np.abs(result) > np.abs(X)), X, result)
    rows, kept, scale = X.reshape(-1, X.shape[-1]), result.reshape(-1, X.shape[-1]), unit_scale(X)
    n_traces = min(_WINDOW_TRACES, len(rows))
    edges = _edges(rows.shape, (n_traces, _WINDOW_SIZE // n_traces))
    before, after, removed, live_share = means = np.zeros((4, *(len(cuts) - 1 for cuts in edges)))
    _window_means(rows, kept, *edges, scale, means)
    # NaN counts as implausible.
    implausible = ~(np.maximum(after, removed) <= _MOST_GROWTH * before)
    # In the corner of a mute a few samples make all the energy, which deserves no warning.
    if np.any(implausible & (before > _AUDIBLE) & (live_share > 0.5)):
        warn(
            f"{name} gave an implausible result in some windows, with more energy in the output "
            "or in the removed part than in the input, so the input was kept there. The method "
            "may not suit this data; if it is ungained, apply a gain first.",
            ImplausibleResultWarning,
        )
    return _restore(kept, rows, implausible, edges).reshape(X.shape)


def _edges(shape: Shape, size: Shape) -> list[Array]:
    """Cut each axis into equal parts, so that no window at an edge is too small to judge."""
    return [
        np.linspace(0, length, 1 + max(1, length // least)).astype(np.int64)
        for length, least in zip(shape, size, strict=True)
    ]


def _restore(kept: Array, rows: Array, windows: Array, edges: list[Array]) -> Array:
    if not windows.any():
        return kept
    where = windows.repeat(np.diff(edges[0]), axis=0).repeat(np.diff(edges[1]), axis=1)
    return np.where(where, rows, kept)


@jit
def _window_means(
    rows: Array, kept: Array, trace_edges: Array, time_edges: Array, scale: float, powers: Array
) -> None:
    """Add to `powers` the mean squares of the input, the output and their difference.

    All are over `scale`. A fourth array takes the share of the samples that are not zero.
    """
    for i in range(len(trace_edges) - 1):
        for trace in range(trace_edges[i], trace_edges[i + 1]):
            for j in range(len(time_edges) - 1):
                before = after = removed = n_live = 0.0
                for sample in range(np.uint64(time_edges[j]), np.uint64(time_edges[j + 1])):
                    x, y = rows[trace, sample] / scale, kept[trace, sample] / scale
                    before, after, removed = before + x * x, after + y * y, removed + (x - y) ** 2
                    n_live += x != 0
                size = (trace_edges[i + 1] - trace_edges[i]) * (time_edges[j + 1] - time_edges[j])
                powers[0, i, j] += before / size
                powers[1, i, j] += after / size
                powers[2, i, j] += removed / size
                powers[3, i, j] += n_live / size
