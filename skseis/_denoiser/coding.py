"""Coding the patches of an array with any coder, block by block."""

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.sparse import issparse
from sklearn import config_context

from skseis._core.memory import require_memory
from skseis._core.sampling import sample_indices
from skseis._core.threads import progress, thread_imap
from skseis._core.typing import Array, Shape
from skseis._patches.grid import PatchGrid

_SAMPLES_PER_BLOCK = 2**19


def sample_patches(
    X: Array, muted: Array, patch_shape: Shape, count: int, rng: np.random.Generator
) -> Array:
    """Return at most `count` random patches, clear of mutes as far as enough of them are."""
    grid = PatchGrid(X.shape, patch_shape, (1,) * X.ndim)
    require_memory(
        min(count, grid.n_patches) * grid.patch_size * X.itemsize * 4,
        f"Learning on patches of shape {patch_shape}",
        "pass a smaller patch_shape",
    )
    if not muted.any():
        return grid.extract(X, grid.origins(sample_indices(grid.n_patches, count, rng)))
    origins = grid.origins(sample_indices(grid.n_patches, 4 * count, rng))
    n_muted = np.count_nonzero(grid.extract(muted, origins), axis=1)
    n_clear = np.count_nonzero(n_muted == 0)
    best = np.argsort(n_muted + rng.random(len(origins)))[: np.clip(n_clear, count // 4, count)]
    return grid.extract(X, origins[np.sort(best)])


def code_patches(
    X: Array, coder: Any, grid: PatchGrid, favour_sparse: bool, n_threads: int | None, verbose: bool
) -> Array:
    """Pass every patch through the `coder` and back, and average the overlaps.

    With `favour_sparse`, a patch counts for less the more coefficients, and so noise, it keeps.
    """

    def code_block(block: tuple[slice, ...]) -> tuple[tuple[slice, ...], Array, Array]:
        part = np.ascontiguousarray(X[block])
        local = PatchGrid(part.shape, grid.patch_shape, grid.stride)
        origins = local.origins()
        patches, n_kept = _round_trip(coder, local.extract(part, origins))
        weights = 1 / (1 + n_kept.astype(X.dtype) * favour_sparse)
        total, at_origins = np.zeros_like(part), np.zeros_like(part)
        local.add(total, origins, patches * weights[:, None])
        at_origins.flat[origins] = weights
        return block, total, at_origins

    total, weight = np.zeros_like(X), np.zeros_like(X)
    blocks = list(grid.blocks(1 + _SAMPLES_PER_BLOCK // grid.patch_size))
    coded = thread_imap(code_block, blocks, n_threads)
    for block, part, at_origins in progress(coded, "Coding", verbose, len(blocks)):
        total[block] += part
        weight[block] += at_origins
    for axis, length in enumerate(grid.patch_shape):
        ndimage.uniform_filter1d(weight, length, axis, weight, "constant", origin=(length - 1) // 2)
    total /= weight
    total /= grid.patch_size
    return total


def _round_trip(coder: Any, patches: Array) -> tuple[Array, Array]:
    """Return the patches as the coder rebuilds them, and how many coefficients each one kept."""
    with config_context(transform_output="default"):
        codes = coder.transform(patches)
        if hasattr(coder, "inverse_transform"):
            rebuilt = coder.inverse_transform(codes)
        else:  # scikit-learn's dictionary coders have no inverse before version 1.7
            rebuilt = codes @ getattr(coder, "components_", getattr(coder, "dictionary", None))
    n_kept = np.diff(codes.tocsr().indptr) if issparse(codes) else np.count_nonzero(codes, axis=1)
    return np.ascontiguousarray(rebuilt, patches.dtype), n_kept
