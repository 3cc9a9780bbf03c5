"""Coding the patches of an array with any coder, block by block."""

from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn import config_context

from skseis._accel.jit import jit
from skseis._accel.memory import require_memory
from skseis._accel.threads import progress, thread_imap
from skseis._coders.dictionary import KSVDDictionary, SGKDictionary
from skseis._coders.patches.grid import PatchGrid
from skseis._random.patch.sizes import stagger
from skseis._signal.subsets import sample_indices
from skseis._signal.taps import correlate
from skseis._typing import Array, Shape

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
    X: Array,
    coder: Any,
    grid: PatchGrid,
    *,
    favour_sparse: bool,
    staggered: bool,
    n_threads: int | None,
    verbose: bool,
) -> Array:
    """Pass every patch through the `coder` and back, and average the overlaps.

    With `favour_sparse`, a patch with more coefficients holds more noise, and weighs less.
    """
    # Our own dictionaries need no checks for each block, and their atoms are added in place.
    is_ours = type(coder) in (KSVDDictionary, SGKDictionary)
    pursuit = coder._pursuit(X.dtype) if is_ours else None

    @cache
    def patches_of(shape: Shape) -> tuple[PatchGrid, Array]:
        local = PatchGrid(shape, grid.patch_shape, grid.stride)
        return local, _staggered_origins(local) if staggered else local.origins()

    def code_block(block: tuple[slice, ...]) -> tuple[tuple[slice, ...], Array]:
        part = np.ascontiguousarray(X[block])
        local, origins = patches_of(part.shape)
        patches = local.extract(part, origins)
        total, at_origins = sums = np.zeros((2, *part.shape), X.dtype)
        if pursuit:
            codes = pursuit.code_rows(patches)[:3]
            where = origins, local.runs
            _add_atoms(sums.reshape(2, -1), *where, pursuit.atoms, *codes, favour_sparse)
        else:
            patches, n_kept = _round_trip(coder, patches)
            at_origins.flat[origins] = weights = 1 / (1 + n_kept.astype(X.dtype) * favour_sparse)
            local.add(total, origins, patches * weights[:, None])
        return block, sums

    total, weight = sums = np.zeros((2, *X.shape), X.dtype)
    blocks = list(grid.blocks(1 + _SAMPLES_PER_BLOCK // grid.patch_size))
    coded = thread_imap(code_block, blocks, n_threads)
    for block, part in progress(coded, "Coding", verbose, len(blocks)):
        sums[:, *block] += part
    for axis, length in enumerate(grid.patch_shape):
        correlate(weight, np.ones(length), axis, "constant", length - 1, weight)
    return total / weight


def _staggered_origins(grid: PatchGrid) -> Array:
    """Delay each column of patches, with its first and last held to the ends of the traces."""
    step, latest = grid.stride[-1], grid.starts[-1][-1]
    columns = grid.origins(np.arange(0, grid.n_patches, grid.counts[-1]))
    times = np.arange(-step, latest + step, step) + stagger(grid.counts[:-1], step)[:, None]
    origins = (columns[:, None] + times.clip(0, latest)).ravel()
    return origins[np.diff(origins, prepend=-1) > 0]


@jit
def _add_atoms(
    sums: Array,
    origins: Array,
    runs: Array,
    atoms: Array,
    starts: Array,
    indices: Array,
    values: Array,
    favour_sparse: bool,
) -> None:
    """Add each row of ``codes @ atoms`` to the patch at its origin; codes are CSR.

    The first of the `sums` takes the weighted patch, and the second its weight, at the origin.
    """
    flat, patch = sums[0], np.empty(atoms.shape[1], atoms.dtype)
    width = np.uint64(len(patch) // len(runs))
    for row in range(len(origins)):
        sums[1, origins[row]] = 1 / (1 + favour_sparse * (starts[row + 1] - starts[row]))
        if starts[row] == starts[row + 1]:
            continue
        for i in range(len(patch)):
            patch[i] = 0
        for entry in range(starts[row], starts[row + 1]):
            atom, value = np.uint64(indices[entry]), sums[1, origins[row]] * values[entry]
            for i in range(len(patch)):
                patch[i] += value * atoms[atom, i]
        for run in range(len(runs)):
            target, source = np.uint64(origins[row] + runs[run]), np.uint64(run) * width
            for sample in range(width):
                flat[target + sample] += patch[source + sample]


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
