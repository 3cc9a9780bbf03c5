"""Checks of data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.utils.validation import check_array, validate_data

from skseis._checks.axes import check_table_layout, heeded_dt, time_last
from skseis._checks.fingerprint import fingerprint
from skseis._typing import Array, Shape

MAX_AXES = 5


def check_data(X: ArrayLike, name: str = "X", *, max_axes: int = MAX_AXES) -> Array:
    """Return `X` as a finite, C-ordered float32 or float64 array of two or more axes.

    An axis that is named as time is moved to the end. The result may be the caller's own array,
    and may be read-only: never write to it.
    """
    array = as_float_array(time_last(X), name, max_axes=max_axes)
    check_finite(array, name)
    return array


def as_float_array(X: Any, name: str = "X", *, max_axes: int = MAX_AXES) -> Array:
    """Do the work of `check_data`, but for the pass that looks for NaN and infinity."""
    if np.ma.is_masked(X):
        raise ValueError(f"{name} has masked values: pass {name}.filled(0) to treat them as muted.")
    if isinstance(X, list | tuple):
        _check_parts(X, name)
        X = [time_last(part) for part in X] if X and hasattr(X[0], "dims") else X
    if isinstance(X, np.ndarray) and X.dtype.kind == "f" and X.dtype.itemsize <= 4:
        X = np.asarray(X, np.float32)  # in either byte order
    array = check_array(
        X,
        dtype=[np.float64, np.float32],
        order="C",
        ensure_all_finite=False,
        ensure_2d=False,
        allow_nd=True,
        ensure_min_samples=0,
        ensure_min_features=0,
        input_name=name,
    )
    if array.ndim < 2:
        raise ValueError(
            f"{name} has shape {array.shape}, but two or more axes are needed, with time last. "
            f"Reshape your data: a single trace is {name}.reshape(1, -1)."
        )
    if array.ndim > max_axes:
        raise ValueError(
            f"{name} has {array.ndim} axes, but at most {max_axes} are taken: merge the leading "
            f"ones, as in {name}.reshape(-1, {name}.shape[-1])."
        )
    if not array.size:
        missing = "feature(s)" if array.shape[-1] == 0 else "trace(s)"  # scikit-learn's wording
        raise ValueError(
            f"{name} is empty: it has 0 {missing} (shape={array.shape}) while a minimum of 1 is "
            "required. Check the slice or the file that it came from."
        )
    return array


def _check_parts(parts: Any, name: str) -> None:
    """Refuse a list whose masks would be lost, or whose gathers make no one array."""
    for index, part in enumerate(parts):
        if np.ma.is_masked(part):
            raise ValueError(
                f"{name}[{index}] has masked values: pass its .filled(0) to treat them as muted."
            )
        if isinstance(part, list | tuple) and part and np.ndim(part[0]):
            _check_parts(part, f"{name}[{index}]")
    shapes = {part.shape for part in parts if getattr(part, "ndim", 0) > 1}
    if len(shapes) > 1:
        raise ValueError(
            f"{name} holds gathers of {len(shapes)} different shapes: wrap the filter in "
            "skseis.PerGather, and use its own transform and score."
        )


def check_finite(array: Array, name: str = "X") -> None:
    """Refuse NaN and infinity, with the position of the first."""
    if np.isfinite(array.min()) and np.isfinite(array.max()):
        return
    position = tuple(map(int, np.unravel_index(np.isfinite(array).argmin(), array.shape)))
    kind = "NaN" if np.isnan(array[position]) else "infinity"
    raise ValueError(
        f"{name} contains {kind}, first at index {position}. Repair such samples, or mute them "
        f"with numpy.nan_to_num({name}, posinf=0, neginf=0)."
    )


def check_pair(a: ArrayLike, b: ArrayLike, a_name: str, b_name: str) -> tuple[Array, Array]:
    """Run `check_data` on two arrays that must have one shape. Either may name the axes."""
    first = check_data(a if hasattr(a, "dims") else time_last(a, like=b), a_name)
    second = check_data(time_last(b, like=a), b_name)
    if first.shape != second.shape:
        raise ValueError(
            f"{a_name} has shape {first.shape} but {b_name} has {second.shape}: "
            "pass two arrays of the same shape."
        )
    return first, second


def check_estimator_data(
    estimator: Any, X: ArrayLike, *, reset: bool, max_axes: int = MAX_AXES
) -> Array:
    """Run `check_data`, and record (`reset`) the data or compare the length of its last axis."""
    array = as_float_array(time_last(X), max_axes=max_axes)
    if not reset:
        _check_length(estimator, X, array.shape[-1], is_patches=max_axes == 2)
    # scikit-learn counts features along axis 1, which in a cube is not time.
    table = X if hasattr(X, "columns") else array.reshape(-1, array.shape[-1])
    validate_data(estimator, table, reset=reset, skip_check_array=True)
    check_finite(array)
    heeded_dt(X, getattr(estimator, "dt", None))
    if reset:
        check_table_layout(X)
        estimator._fingerprint = fingerprint(array)
    return array


def _check_length(estimator: Any, X: Any, length: int, *, is_patches: bool) -> None:
    fitted = getattr(estimator, "n_features_in_", length)
    has_names = hasattr(X, "columns") and hasattr(estimator, "feature_names_in_")
    if length == fitted or has_names:  # scikit-learn lists the names that differ
        return
    remedy = (
        f"Its rows have {length} samples, and those seen in fit had {fitted}: cut patches of the "
        "same shape, or fit again."
        if is_patches
        else f"Its traces have {length} samples, and those seen in fit had {fitted}: call "
        f"fit_transform on these traces, or cut them or pad them with zeros to {fitted} samples. "
        "Time must be the last axis."
    )
    raise ValueError(  # the first sentence is scikit-learn's wording
        f"X has {length} features, but {type(estimator).__name__} is expecting {fitted} features "
        f"as input. {remedy}"
    )


def check_offsets(offsets: ArrayLike | None, shape: Shape) -> Array | None:
    """Require one finite offset for each trace of data of this `shape`, or none."""
    if offsets is None:
        return None
    try:
        values = np.asarray(offsets, float)
    except (TypeError, ValueError) as error:
        raise ValueError("offsets are not numbers: pass one for each trace, in metres.") from error
    if values.shape not in (shape[:-1], shape[-2:-1]):
        raise ValueError(
            f"offsets has shape {values.shape}, but the traces have {shape[:-1]}: pass one offset "
            "for each trace, in metres."
        )
    if not np.isfinite(values).all():
        raise ValueError(
            "offsets contains NaN or infinity: pass a finite offset for each trace, in metres. Any "
            "number serves for a dead trace."
        )
    return np.broadcast_to(values, shape[:-1])


def at_least_2d(X: Any) -> Any:
    """Make a lone trace a section of one. Anything else keeps its names."""
    return X if len(getattr(X, "dims", ())) > 1 else np.atleast_2d(X)


def plain_rows(X: Any) -> Any:
    """Drop the names of a matrix that has no time axis, whose rows may well be called "sample"."""
    return np.asarray(X) if hasattr(X, "dims") else X


def check_codes(codes: Any, n_components: int) -> Any:
    """Return the dense or sparse input of a coder's ``inverse_transform``, checked."""
    if issparse(codes):
        codes = check_array(codes, accept_sparse="csr", dtype=[np.float64, np.float32])
    else:
        codes = check_data(plain_rows(codes), max_axes=2)
    if codes.shape[1] != n_components:
        raise ValueError(
            f"X has {codes.shape[1]} columns, but the coder has {n_components} components: "
            "pass the codes that its transform gave."
        )
    return codes
