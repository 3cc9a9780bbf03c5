"""Which dead traces to fill, from which others, in what window, and with what mutes."""

import numpy as np
from scipy import ndimage

from skseis._signal.outliers import broken_traces, loud_traces
from skseis._traces.amplitudes import muted_samples
from skseis._traces.outline import bridge, inside_outline, live_traces
from skseis._typing import Array

# By the number of lateral axes: the side of a window, and the widest gap that it is used for. Small
# windows follow curved events best, so each gap gets the smallest that reaches well across it.
WINDOWS = {1: ((32, 12), (64, 28), (128, 64)), 2: ((12, 6), (20, 12))}


def in_wider_gaps(dead: Array, width: int) -> Array:
    """Mark the traces of every dead run, or in a cube every dead square, wider than `width`."""
    box = [min(width + 1, length) for length in dead.shape]
    return ndimage.grey_opening(dead, box, mode="constant")


def without_bad_traces(X: Array) -> Array:
    """Make dead the traces that would pass their noise or their dropouts on to the filled ones.

    Those on the survey's outline stay, since they could not be filled in turn.
    """
    is_bad = loud_traces(X) | broken_traces(X)
    is_bad &= inside_outline(live_traces(X) & ~is_bad)
    return np.where(is_bad[..., None], X.dtype.type(0), X) if is_bad.any() else X


def mutes_between(X: Array, wanted: Array) -> Array:
    """Return the muted samples of the `wanted` traces, as the live ones around them suggest.

    Top and bottom mutes run straight across a gap. An inner mute is that of the nearest trace.
    """
    muted, is_live = muted_samples(X), live_traces(X)
    ends = np.stack([muted.argmin(axis=-1), X.shape[-1] - muted[..., ::-1].argmin(axis=-1)], -1)
    nearest = ndimage.distance_transform_edt(~is_live, return_distances=False, return_indices=True)
    nearest = tuple(nearest[:, wanted])

    def outside(limits: Array) -> Array:
        times = np.arange(X.shape[-1])
        return (times < limits[:, :1]) | (times >= limits[:, 1:])

    inner = muted[nearest] & ~outside(ends[nearest])
    return inner | outside(np.rint(bridge(ends, is_live)[0][wanted]))
