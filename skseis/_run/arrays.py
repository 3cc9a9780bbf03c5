"""Running a fitted estimator over an array, one block at a time."""

import copy
import sys
from typing import Any, Literal

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skseis._accel.memory import require_memory
from skseis._accel.threads import progress
from skseis._checks.axes import as_given, heeded_dt, misplaced_time
from skseis._checks.parameters import check_bool
from skseis._checks.validation import MAX_AXES, as_float_array
from skseis._reconstruct import reconstruct
from skseis._run.plan import Blocks
from skseis._run.storage import may_share_storage, shows_through, unlabelled
from skseis._signal.tiling import Tile, blend
from skseis._traits import traits_of
from skseis._typing import Array, PerAxis


def transform_blocks(
    estimator: Any,
    X: Any,
    *,
    block_shape: PerAxis | Literal["auto"] = "auto",
    overlap: PerAxis | Literal["auto"] = "auto",
    out: Any = None,
    verbose: bool = False,
) -> Any:
    """Clean an array of any size in overlapping blocks of whole traces, blended without seams.

    Parameters
    ----------
    estimator : fitted estimator
        Anything that `reconstruct` takes, fitted on a part of the data that fits in memory.
    X : array of shape (..., n_traces, n_samples)
        A numpy array or memory map, any array that is read by slices (as those of HDF5 and Zarr
        are), or a Dask array.
    block_shape : int, sequence of int or "auto", default="auto"
        The most traces in a block along each axis but time. "auto" makes blocks of about two
        million samples for a section, and eight million for a cube. An axis that the estimator
        needs whole is never cut.
    overlap : int, sequence of int or "auto", default="auto"
        The traces that neighbouring blocks share along each axis but time. "auto" is 32 for a
        section and 8 for a cube. Raise it for an estimator that reaches much farther.
    out : array of floats of the shape of `X`, optional
        Where to put the result, such as a writable memory map. It must not share storage with
        `X`, and is not for a Dask array.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    array of the shape of `X`
        `out` or a new numpy array. For a Dask array, a Dask array that is not yet computed and
        has the same values, from the estimator as it is now.

    See Also
    --------
    transform_file : The same for a file.

    Examples
    --------
    >>> from skseis import HighPassFilter, transform_blocks
    >>> from skseis.datasets import make_section
    >>> section = make_section((300, 100), random_state=0)
    >>> high_pass = HighPassFilter(dt=0.004).fit(section[:10])
    >>> result = transform_blocks(high_pass, section, block_shape=128)
    >>> bool(abs(result - high_pass.transform(section)).max() < 1e-6)
    True
    """
    check_is_fitted(estimator)
    check_bool(verbose, "verbose")
    heeded_dt(X, traits_of(estimator).dt)
    if (axis := misplaced_time(X)) is not None:
        order = [*X.dims[:axis], *X.dims[axis + 1 :], X.dims[axis]]
        result = transform_blocks(
            estimator,
            X.transpose(*order).data,
            block_shape=block_shape,
            overlap=overlap,
            out=None if out is None else _time_last_view(out, X, axis),
            verbose=verbose,
        )
        return as_given(result, X) if out is None else out
    X = _sliceable(X)
    traits = traits_of(estimator)
    blocks = Blocks.plan(
        X.shape, block_shape, overlap, traits.n_whole_axes, traits.fills_dead_traces
    )
    dtype = as_float_array(np.zeros((1, 1), X.dtype)).dtype
    if _is_dask(X):
        from skseis._run.lazy import blend_lazily  # Dask is optional

        if out is not None:
            raise ValueError("out is not for a Dask array: store the result with dask.array.store.")
        return blend_lazily(clean_tile, copy.deepcopy(estimator), X, blocks, dtype)

    out = _checked_output(out, X, dtype)
    for block in progress(blocks, "Blocks", verbose):
        box = block.tile.slices
        result = clean_tile(estimator, X[box], block.tile)
        out[box] = blend(np.asarray(out[box]), result, block.shares)
    return out


def clean_tile(estimator: Any, block: Any, tile: Tile) -> Array:
    """Return the result for one block."""
    block = as_float_array(block)
    is_finite = np.isfinite(block).all(axis=-1)
    if not is_finite.all():
        place = np.argwhere(~is_finite)[0] + [part.start for part in tile.slices[:-1]]
        raise ValueError(
            f"The trace X{place.tolist()} contains NaN or infinity. Repair such samples, or set "
            "them to zero."
        )
    if not block.any():
        return np.zeros_like(block)
    return reconstruct(estimator, block)


def _time_last_view(out: Any, X: Any, axis: int) -> Array:
    if not isinstance(unlabelled(out), np.ndarray) or out.shape != X.shape:
        raise ValueError(
            f"out is not valid: time is not the last axis of X, so pass a numpy array or memory "
            f"map of shape {X.shape}."
        )
    return np.moveaxis(unlabelled(out), axis, -1)


def _is_dask(X: Any) -> bool:
    return "dask.array" in sys.modules and isinstance(X, sys.modules["dask.array"].Array)


def _sliceable(X: Any) -> Any:
    """Return `X` with a shape that is known and valid, without loading it if it is on disk."""
    X = unlabelled(X)
    if not hasattr(X, "shape") or not hasattr(X, "dtype"):
        return as_float_array(X)
    if np.isnan(X.shape).any():
        raise ValueError("X has chunks of unknown size: call X.compute_chunk_sizes() first.")
    if not 2 <= len(X.shape) <= MAX_AXES or 0 in X.shape:
        raise ValueError(
            f"X has shape {X.shape}: pass an array of 2 to {MAX_AXES} axes that is not empty, with "
            "time last. A single trace is X.reshape(1, -1)."
        )
    return X


def _checked_output(out: Any, X: Any, dtype: np.dtype) -> Any:
    if out is None:
        n_bytes = np.prod(X.shape, dtype=float) * dtype.itemsize
        require_memory(n_bytes, "The result", "pass a writable memory map as out")
        return np.empty(X.shape, dtype)
    is_writable = not isinstance(out, np.ndarray) or out.flags.writeable
    if getattr(out, "shape", None) != X.shape or out.dtype.kind != "f" or not is_writable:
        raise ValueError(f"out is not valid: pass a writable array of floats of shape {X.shape}.")
    if may_share_storage(out, X) or shows_through(out, X):
        raise ValueError(
            "out is X, or may share its storage, and overlaps are still to be read from it: pass "
            "another array or file."
        )
    return out
