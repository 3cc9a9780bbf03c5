"""Straight lines between the known places on a grid, and the outline that they span."""

import numpy as np

from skseis._typing import Array


def live_traces(X: Array) -> Array:
    """Mark the traces that are not all zeros."""
    return np.asarray(X.any(axis=-1))


def bridge(values: Array, known: Array) -> tuple[Array, Array]:
    """Interpolate `values`, of shape (*known.shape, n), wherever known places lie on both sides.

    Return them with the mask of all that is then known: the survey's outline. Lines run along the
    last two axes, so a notch in a corner stays outside. Where two cross, the shorter counts more.
    """
    values, known = np.where(known[..., None], values, 0.0), known.copy()
    while True:
        total, weights = np.zeros_like(values), np.zeros(known.shape)
        for axis in range(max(known.ndim - 2, 0), known.ndim):
            places = np.indices(known.shape)[axis]
            length = known.shape[axis]
            before = np.maximum.accumulate(np.where(known, places, -1), axis)
            reverse = np.flip(np.where(known, places, length), axis)
            after = np.flip(np.minimum.accumulate(reverse, axis), axis)
            is_between = ~known & (before >= 0) & (after < length)
            for end in before, after:
                weight = is_between / np.maximum(np.abs(end - places), 1)
                at_end = np.take_along_axis(values, end.clip(0, length - 1)[..., None], axis)
                total += weight[..., None] * at_end
                weights += weight
        if not (new := weights > 0).any():
            return values, known
        values[new] = total[new] / weights[new, None]
        known |= new


def inside_outline(known: Array) -> Array:
    """Mark the places that are known, or lie between such places."""
    return bridge(np.empty((*known.shape, 0)), known)[1]
