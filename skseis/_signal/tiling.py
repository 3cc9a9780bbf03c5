"""Covering an array with overlapping windows."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from skseis._typing import Array, Shape


def window_starts(length: int, size: int, step: int) -> Array:
    """Return the starts of windows `step` apart, with the last moved back to end at the edge."""
    return np.append(np.arange(0, length - size, step), length - size)


def outer_product(factors: list[Array] | tuple[Array, ...]) -> Array:
    """Return the separable array that has one of `factors` along each axis."""
    return reduce(np.multiply.outer, factors)


_SLAB_SAMPLES = 2**17  # with fewer, threads spend their time handing over the interpreter
_GROWTH = 4  # slabs; past so many, each grows to as many times that size, to spare margins


@dataclass(frozen=True)
class Tile:
    """One window of an array, and its share of each sample that it covers.

    `earlier` is the share that the windows before it have, along each axis.
    """

    slices: tuple[slice, ...]
    tapers: tuple[Array, ...]
    earlier: tuple[Array, ...]

    def weigh(self, values: Array) -> Array:
        """Taper the window's `values`, so that the sum over all tiles is a seamless blend."""
        return values * outer_product([taper.astype(values.dtype) for taper in self.tapers])


def tiles(shape: Shape, window_shape: Shape, overlap: Shape) -> Iterator[Tile]:
    """Yield, in C order, equal windows whose weights sum to one at every sample.

    A window longer than its axis is cut to fit. `overlap` is in samples, less than the window.
    """
    axes = [_tile_axis(*axis) for axis in zip(shape, window_shape, overlap, strict=True)]
    for parts in itertools.product(*axes):
        yield Tile(*zip(*parts, strict=True))


def blend(so_far: Array, values: Array, shares: Array) -> Array:
    """Move each trace of `so_far` by its share toward `values`: a running weighted mean.

    Where two blocks agree, as on a null value, the result is exact. Where the share is one,
    `so_far` is not used, and may hold anything.
    """
    shares = shares.astype(values.dtype)[..., None]
    so_far = np.where(shares < 1, so_far, values)
    with np.errstate(invalid="ignore"):
        return np.where(so_far == values, values, (1 - shares) * so_far + shares * values)


def side_by_side(arrays: list[Any]) -> Array:
    """Join arrays along their first axis, with a row of zeros between each and the next."""
    gap = np.zeros_like(arrays[0][:1])
    return np.concatenate([part for array in arrays for part in (gap, array)][1:])


def _tile_axis(length: int, size: int, overlap: int) -> list[tuple[slice, Array, Array]]:
    if size >= length:
        return [(slice(0, length), np.ones(length), np.zeros(length))]
    to_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(to_edge / max(overlap, 0.5), 1)) ** 2
    windows = [slice(s, s + size) for s in window_starts(length, size, size - overlap).tolist()]
    total, before = np.zeros(length), []
    for window in windows:
        before.append(total[window].copy())
        total[window] += taper
    return [
        (window, taper / total[window], earlier / total[window])
        for window, earlier in zip(windows, before, strict=True)
    ]


def slabs(shape: Shape, margin: int) -> list[tuple[slice, slice]]:
    """Cut the first axis into equal parts, each worth a thread, with a `margin` on both sides.

    Return each part with its margins, and where within that the part itself lies.
    """
    count = math.prod(shape) // _SLAB_SAMPLES
    if margin:  # margins are work done twice, so once a few threads have slabs, these grow
        count = min(count, max(count // _GROWTH, _GROWTH), shape[0] // (6 * margin))
    count = max(count, 1)
    edges = np.linspace(0, shape[0], count - count % 2 * (count > 1) + 1).astype(int).tolist()
    return [
        (slice(start := max(first - margin, 0), stop + margin), slice(first - start, stop - start))
        for first, stop in itertools.pairwise(edges)
    ]
