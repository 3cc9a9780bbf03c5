"""Between samples and a coarse grid over them."""

from collections.abc import Sequence

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array, Shape


def interpolate(values: Array, centres: Array, length: int, axis: int) -> Array:
    """Interpolate linearly along one `axis`, from the positions `centres` to ``range(length)``."""
    return interpolate_at(values, centres, np.arange(length), axis)


def interpolate_at(values: Array, centres: Array, positions: Array, axis: int) -> Array:
    """Interpolate linearly along one `axis`, from `centres` to `positions`; hold the end values."""
    place = np.interp(positions, centres, np.arange(len(centres)))
    before = place.astype(int)
    share = (place - before).astype(values.dtype).reshape(-1, *[1] * (~axis % values.ndim))
    result = values.take(before, axis)
    result *= 1 - share
    result += values.take(before + 1, axis, mode="clip") * share
    return result


def to_samples(values: Array, centres: Sequence[Array], shape: Shape) -> Array:
    """Interpolate along every axis, from a grid with these `centres` to this `shape`."""
    for axis, (positions, length) in enumerate(zip(centres, shape, strict=True)):
        values = interpolate(values, positions, length, axis)
    return values


def piece_means(X: Array, length: int) -> Array:
    """Return the mean of each piece of `length` samples of each trace; the last may be shorter."""
    edges = np.arange(0, X.shape[-1], length)
    if X.dtype == bool:
        means = np.zeros((*X.shape[:-1], len(edges)))
        if X.any():  # a record may have no mutes
            rows = np.ascontiguousarray(X).reshape(-1, X.shape[-1])
            _true_shares(rows.view(np.uint8), length, means.reshape(len(rows), -1))
        return means
    return np.add.reduceat(X, edges, axis=-1, dtype=float) / np.diff(edges, append=X.shape[-1])


@jit
def _true_shares(rows: Array, length: int, shares: Array) -> None:
    for row in range(len(rows)):
        for piece in range(shares.shape[1]):
            first, stop, count = piece * length, min((piece + 1) * length, rows.shape[1]), 0
            for sample in range(np.uint64(first), np.uint64(stop)):
                count += rows[row, sample]
            shares[row, piece] = count / (stop - first)


def piece_centres(n_samples: int, length: int) -> Array:
    """Return the middle of each piece of a trace, in samples."""
    edges = np.arange(0, n_samples, length)
    return (edges + np.minimum(edges + length, n_samples) - 1) / 2
