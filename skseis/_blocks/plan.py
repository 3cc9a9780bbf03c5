"""Choosing blocks: small enough for any machine, and large enough that overlaps cost little."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from skseis._core.parameters import check_per_axis, is_auto
from skseis._core.tiling import Tile, tiles
from skseis._core.typing import Shape

# By the number of axes other than time. A cube's blocks overlap on more sides, so they are larger.
_BLOCK_SAMPLES = {1: 2**21, 2: 2**23, 3: 2**23, 4: 2**23}
_OVERLAPS = {1: 32, 2: 8, 3: 4, 4: 3}


@dataclass(frozen=True)
class Blocks:
    """The blocks that cover an array of `shape`. `block_shape` and `overlap` leave time out."""

    shape: Shape
    block_shape: Shape
    overlap: Shape

    @classmethod
    def plan(cls, shape: Shape, block_shape: Any = "auto", overlap: Any = "auto") -> Self:
        """Check the parameters, and shrink the blocks until they cover each axis evenly."""
        *lengths, n_samples = shape
        n_axes = len(lengths)
        shared = _per_axis(_OVERLAPS[n_axes] if is_auto(overlap) else overlap, "overlap", n_axes, 0)
        if is_auto(block_shape):
            sizes = box_of(_BLOCK_SAMPLES[n_axes] // n_samples, tuple(lengths))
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
        return cls(shape, tuple(map(_even_size, lengths, sizes, shared)), shared)

    def __iter__(self) -> Iterator[Tile]:
        return tiles(self.shape, (*self.block_shape, self.shape[-1]), (*self.overlap, 0))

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
