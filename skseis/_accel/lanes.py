"""Sixteen values that a kernel holds in registers, and treats as one number.

numba vectorises only an innermost loop, and only a long one. The transforms of small patches have
short loops, so their kernels work on sixteen patches at once instead, one to a lane. LLVM maps the
lanes to the machine's vectors: in float32, one for AVX-512, two for AVX2 and four for NEON.

The functions here say in NumPy what they do, and run so when the JIT is off. `_accel.lanes_code`
compiles them. Lanes take ``+ - * /`` with lanes or with numbers. Arrays are C-ordered and are
addressed as if flat. A compiled function checks no address.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from skseis._typing import Array, Shape

WIDTH = 16
RUN = 4  # samples that move together between a trace and the lanes: the narrowest vector
_CACHE_LINE = 64  # bytes

Lanes: TypeAlias = Array


def whole_lanes(count: Any) -> Any:
    """Round counts up to a multiple of `WIDTH`. This is not compiled."""
    return count + -count % WIDTH


def tag_mask(count: int) -> int:
    """Return the `mask` that `tagged` needs for so many values. This is not compiled."""
    return 2 ** (whole_lanes(count) - 1).bit_length() - 1


def aligned_empty(shape: Shape) -> Array:
    """Return an array of float32 whose lanes straddle no cache lines. This is not compiled."""
    memory = np.empty(math.prod(shape) + WIDTH, np.float32)
    first = -memory.__array_interface__["data"][0] % _CACHE_LINE // memory.itemsize
    return memory[first : first + math.prod(shape)].reshape(shape)


def zeros(like: Array) -> Lanes:
    """Return lanes of zeros, in the dtype of an array."""
    return np.zeros(WIDTH, like.dtype)


def load(array: Array, at: int) -> Lanes:
    """Return the `WIDTH` values from a flat index on."""
    return array.reshape(-1)[_inside(array.size, at + np.arange(WIDTH))]


def store(array: Array, at: int, lanes: Lanes) -> None:
    """Overwrite the values that `load` reads."""
    array.reshape(-1)[_inside(array.size, at + np.arange(WIDTH))] = lanes


def load_complex(array: Array, at: int) -> tuple[Lanes, Lanes]:
    """Return the real and the imaginary parts of `WIDTH` numbers, from a real view of them."""
    pairs = array.reshape(-1, 2)[_inside(array.size // 2, at + np.arange(WIDTH))]
    return pairs[:, 0], pairs[:, 1]


def store_complex(array: Array, at: int, real: Lanes, imaginary: Lanes) -> None:
    """Overwrite the numbers that `load_complex` reads."""
    array.reshape(-1, 2)[_inside(array.size // 2, at + np.arange(WIDTH))] = np.column_stack(
        [real, imaginary]
    )


def load_runs(array: Array, starts: Array, at: int, skip: int) -> tuple[Lanes, ...]:
    """Return `RUN` successive values in each lane, from `skip` past ``load(starts, at)``."""
    return tuple(array.reshape(-1)[load(starts, at) + skip + step] for step in range(RUN))


def add_runs(array: Array, starts: Array, at: int, skip: int, runs: Sequence[Lanes]) -> None:
    """Add to the values that `load_runs` reads. The runs of different lanes may overlap."""
    for step, lanes in enumerate(runs):
        np.add.at(array.reshape(-1), load(starts, at) + skip + step, lanes)


def magnitude(lanes: Lanes) -> Lanes:
    """Return the absolute value of each lane."""
    return np.abs(lanes)


def root(lanes: Lanes) -> Lanes:
    """Return the square root of each lane."""
    return np.sqrt(lanes)


def smaller(first: Lanes, second: Lanes) -> Lanes:
    """Return the smaller in each lane."""
    return np.where(first < second, first, second)


def larger(first: Lanes, second: Lanes) -> Lanes:
    """Return the larger in each lane."""
    return np.where(first > second, first, second)


def where_less(left: Lanes, right: Lanes, if_so: Lanes, if_not: Lanes) -> Lanes:
    """Return ``np.where(left < right, if_so, if_not)``."""
    return np.where(left < right, if_so, if_not)


def total(lanes: Lanes) -> float:
    """Return the sum of the lanes."""
    return lanes.sum()


def highest(lanes: Lanes) -> float:
    """Return the largest of the lanes."""
    return lanes.max()


def tagged(lanes: Lanes, first: int, mask: int) -> Lanes:
    """Return the magnitudes, with their bits under `mask` replaced by numbers from `first` on.

    One `highest` then finds both the largest of many values and, by `tag_of`, where it was.
    """
    bits = np.abs(lanes).view(f"i{lanes.itemsize}")
    return (bits & ~mask | np.arange(first, first + WIDTH, dtype=bits.dtype)).view(lanes.dtype)


def tag_of(value: Any, mask: int) -> int:
    """Return the number that `tagged` gave a value."""
    return int(value.view(f"i{value.itemsize}") & mask)


def _inside(size: int, places: Array) -> Array:
    if places[0] < 0 or places[-1] >= size:
        raise IndexError(f"Lanes at {places[0]} reach outside {size} values.")
    return places
