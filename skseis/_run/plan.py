"""Choosing blocks: small enough for any machine, and large enough that overlaps cost little."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import fft

from skseis._checks.parameters import check_per_axis, is_auto
from skseis._signal.tiling import Tile, outer_product, tiles
from skseis._typing import Array, Shape

# By the number of axes other than time. A cube's blocks overlap on more sides, so they are larger.
_BLOCK_SAMPLES = {1: 2**21, 2: 2**23, 3: 2**23, 4: 2**23}
_OVERLAPS = {1: 32, 2: 8, 3: 4, 4: 3}
# To fill a gap of 64 traces, or a hole 12 across, one block must see it whole, with some around it.
_OVERLAPS_TO_FILL = {1: 128, 2: 18, 3: 4, 4: 3}
_BELOW_ONE = 1 - 2**-24  # a share of one marks a trace that no block has reached before


@dataclass(frozen=True)
class Block:
    """A tile, and for each of its traces its share in the blend of the tiles up to this one."""

    tile: Tile
    shares: Array


@dataclass(frozen=True)
class Blocks:
    """The blocks that cover an array of `shape`. `block_shape` and `overlap` leave time out."""

    shape: Shape
    block_shape: Shape
    overlap: Shape

    @classmethod
    def plan(
        cls,
        shape: Shape,
        block_shape: Any = "auto",
        overlap: Any = "auto",
        n_whole_axes: int = 1,
        fills_gaps: bool = False,
    ) -> Self:
        """Check the parameters, and shrink the blocks until they cover each axis evenly.

        The last `n_whole_axes`, time included, are never cut.
        """
        *lengths, n_samples = shape
        n_axes = len(lengths)
        usual = (_OVERLAPS_TO_FILL if fills_gaps else _OVERLAPS)[n_axes]
        shared = _per_axis(usual if is_auto(overlap) else overlap, "overlap", n_axes, 0)
        n_cut = max(len(shape) - n_whole_axes, 0)
        whole = shape[n_cut:-1]
        if is_auto(block_shape):
            n_traces = _BLOCK_SAMPLES[n_axes] // (math.prod(whole) * n_samples)
            sizes = box_of(n_traces, shape[:n_cut]) + whole
            sizes = tuple(max(size, 3 * width) for size, width in zip(sizes, shared, strict=True))
        else:
            sizes = _per_axis(block_shape, "block_shape", n_axes, 1)
        if is_auto(overlap):
            shared = tuple(min(width, size // 2) for size, width in zip(sizes, shared, strict=True))
        if any(width >= size for size, width in zip(sizes, shared, strict=True)):
            raise ValueError(
                f"overlap={overlap!r} is not valid with block_shape={block_shape!r}: "
                "pass an overlap that is shorter than a block along every axis."
            )
        sizes, shared = sizes[:n_cut] + whole, shared[:n_cut] + (0,) * len(whole)
        sizes = tuple(map(_even_size, lengths, sizes, shared))
        if is_auto(block_shape) and n_cut == n_axes == 1:
            sizes = (_quick_size(lengths[0], sizes[0], shared[0]),)
        return cls(shape, sizes, shared)

    def __iter__(self) -> Iterator[Block]:
        for tile in tiles(self.shape, (*self.block_shape, self.shape[-1]), (*self.overlap, 0)):
            # In C order, earlier tiles hold `earlier` of an axis, and this row holds the rest.
            so_far = np.ones(())
            for taper, earlier in zip(tile.tapers[-2::-1], tile.earlier[-2::-1], strict=True):
                column = (-1, *[1] * so_far.ndim)
                so_far = earlier.reshape(column) + taper.reshape(column) * so_far
            weights = outer_product(tile.tapers[:-1])
            is_first = outer_product([earlier == 0 for earlier in tile.earlier[:-1]])
            yield Block(tile, np.where(is_first, 1, np.minimum(weights / so_far, _BELOW_ONE)))

    def __len__(self) -> int:
        return math.prod(map(_count, self.shape[:-1], self.block_shape, self.overlap))


def box_of(n_traces: int, lengths: Shape) -> Shape:
    """Return the squarest box of about `n_traces` traces that fits in a grid of `lengths`."""
    sizes, left = list(lengths), float(n_traces)
    shortest_first = sorted(range(len(lengths)), key=lengths.__getitem__)
    for done, axis in enumerate(shortest_first):
        sizes[axis] = max(1, min(lengths[axis], int(left ** (1 / (len(lengths) - done)))))
        left /= sizes[axis]
    return tuple(sizes)


def _per_axis(value: Any, name: str, n_axes: int, minimum: int) -> Shape:
    if isinstance(value, tuple | list) and len(value) != n_axes:
        raise ValueError(
            f"{name}={value!r} is not valid: blocks hold whole traces, so pass one number, or "
            f"{n_axes} for the axes other than time."
        )
    return check_per_axis(value, name, n_axes, minimum=minimum)


def _count(length: int, size: int, overlap: int) -> int:
    return 1 if size >= length else math.ceil((length - overlap) / (size - overlap))


def _even_size(length: int, size: int, overlap: int) -> int:
    return math.ceil((length - overlap) / _count(length, size, overlap)) + overlap


def _quick_size(length: int, size: int, overlap: int) -> int:
    """Return a size near this one for the blocks of a line, at which they are filtered quickly.

    Cores come in pairs, so an odd block would leave one idle. A transform across a prime number of
    traces takes three times as long as it need.
    """
    if (count := _count(length, size, overlap)) == 1:
        return size
    shorter = math.ceil((length - overlap) / (count + count % 2)) + overlap
    size = max(shorter, min(size, 3 * overlap))
    return min(fft.next_fast_len(size), length)
