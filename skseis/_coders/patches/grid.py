"""Where the patches of an array lie."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from skseis._accel.threads import batches
from skseis._checks.parameters import check_per_axis
from skseis._coders.patches import kernels
from skseis._signal.tiling import outer_product, window_starts
from skseis._typing import Array, Shape


def check_patch_shape(patch_shape: Any, shape: Shape) -> Shape:
    """Return one patch length per axis, none longer than the data."""
    lengths = check_per_axis(patch_shape, "patch_shape", len(shape))
    fitting = tuple(map(min, lengths, shape))
    if fitting != lengths:
        raise ValueError(
            f"patch_shape={lengths} is larger than the data, of shape {shape}: "
            f"pass patch_shape={fitting} or smaller, or fit with patch_shape='auto'."
        )
    return lengths


class PatchGrid:
    """The patches of a C-ordered array, each known by its origin: its first flat index.

    Every sample is covered: the last patch on each axis ends at the edge, and a stride longer
    than the patch is cut to it.
    """

    def __init__(self, shape: Shape, patch_shape: Shape, stride: Shape) -> None:
        self.shape = shape
        self.patch_shape = check_patch_shape(patch_shape, shape)
        self.stride = stride
        self.starts = [
            window_starts(length, size, min(step, size))
            for length, size, step in zip(shape, patch_shape, stride, strict=True)
        ]
        self.counts = tuple(map(len, self.starts))
        self.n_patches = math.prod(self.counts)
        self.patch_size = math.prod(patch_shape)
        first_samples = np.indices((*patch_shape[:-1], 1)).reshape(len(shape), -1)
        self.runs = np.ravel_multi_index(tuple(first_samples), shape)

    def origins(self, numbers: Array | None = None) -> Array:
        """Return the origins of the patches with these `numbers`, or of all, in C order."""
        numbers = np.arange(self.n_patches) if numbers is None else numbers
        places = np.unravel_index(numbers, self.counts)
        corners = [starts[place] for starts, place in zip(self.starts, places, strict=True)]
        return np.ravel_multi_index(corners, self.shape)

    def blocks(self, max_patches: int) -> Iterator[tuple[slice, ...]]:
        """Yield compact parts of the array, whose own grids together make up this one."""
        n_parts = [1] * len(self.counts)
        while math.prod(sizes := -(-np.array(self.counts) // n_parts)) > max_patches:
            n_parts[sizes.argmax()] += 1
        axes = [
            [slice(starts[part][0], starts[part][-1] + length) for part in batches(len(starts), n)]
            for starts, length, n in zip(self.starts, self.patch_shape, sizes, strict=True)
        ]
        return itertools.product(*axes)

    def extract(self, X: Array, origins: Array) -> Array:
        """Return the patches of `X` at `origins`, one to a row."""
        patches = np.empty((len(origins), self.patch_size), X.dtype)
        kernels.gather(X.reshape(-1), origins, self.runs, patches)
        return patches

    def add(self, total: Array, origins: Array, patches: Array) -> None:
        """Add `patches` to the C-ordered array `total`, in place."""
        kernels.scatter_add(total.reshape(-1), origins, self.runs, patches)

    def coverage(self) -> Array:
        """Return how many patches hold each sample."""
        per_axis = [
            np.convolve(np.bincount(starts), np.ones(size))
            for starts, size in zip(self.starts, self.patch_shape, strict=True)
        ]
        return outer_product(per_axis)
