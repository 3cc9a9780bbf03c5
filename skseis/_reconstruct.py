"""The cleaned array, from any kind of estimator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer

from skseis._chains import working_steps
from skseis._checks.axes import as_given, heeded_dt, misplaced_time, time_last
from skseis._checks.callers import warn
from skseis._checks.parameters import seeded_clone
from skseis._checks.validation import check_data
from skseis._traces.amplitudes import keep_mutes
from skseis._traces.nulls import null_samples
from skseis._traits import traits_of
from skseis._typing import Array

# What a filter keeps is in the data, at about its own size: smoothed white noise at twice that.
_MOST_GAIN = 5.0


def reconstruct(estimator: Any, X: ArrayLike, **metadata: Any) -> Array:
    """Return `X` as a fitted estimator cleans it.

    The data goes forward through every step, then back through each that is not a filter. A step
    without ``inverse_transform`` counts as a filter, with a warning if it changes the units.

    Parameters
    ----------
    estimator : fitted estimator
        A filter, a coder, a ``Pipeline`` of them, or a fitted search over any of these.
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    **metadata
        Passed to the steps that take it, such as ``offsets``.

    Returns
    -------
    ndarray of the shape of `X`
        The cleaned data. Mutes, null values and dead traces stay as they are, but for the traces
        that an interpolator fills.

    See Also
    --------
    PatchExtractor : Lets a coder work on the patches of a section.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skseis import PatchExtractor, SGKDictionary, reconstruct
    >>> noisy = np.random.default_rng(0).standard_normal((20, 50))
    >>> pipeline = make_pipeline(PatchExtractor(4), SGKDictionary(n_nonzero_coefs=2)).fit(noisy)
    >>> reconstruct(pipeline, noisy).shape
    (20, 50)
    """
    heeded_dt(X, traits_of(estimator).dt)
    if misplaced_time(X) is not None:
        return as_given(reconstruct(estimator, time_last(X), **metadata), X)
    data = check_data(X)
    nulls = null_samples(data)
    recorded = data if nulls is None else data * ~nulls
    # A table goes in as one, so that its column names can be checked.
    start = np.multiply(X, 0) + recorded if hasattr(X, "columns") and nulls is not None else X
    result = np.asarray(
        _round_trip(
            working_steps(estimator), start if hasattr(X, "columns") else recorded, metadata
        )
    )
    if result.shape != data.shape:
        raise ValueError(
            f"The estimator turned an array of shape {data.shape} into one of {result.shape}: "
            "every step must keep the shape or have an inverse_transform."
        )
    kept = keep_mutes(result, recorded)
    if nulls is not None:
        kept = np.where(nulls, data, kept)
    if traits_of(estimator).fills_dead_traces:
        is_filled = result.any(axis=-1, keepdims=True) & ~recorded.any(axis=-1, keepdims=True)
        kept = np.where(is_filled, result.astype(kept.dtype, copy=False), kept)
    return kept.copy() if np.may_share_memory(kept, data) else kept


def fit_and_clean(estimator: Any, X: Any, **metadata: Any) -> tuple[Any, Any]:
    """Fit a seeded clone to `X`; return the cleaned data, and the clone. A frozen step stays."""
    if isinstance(estimator, FrozenEstimator):
        return reconstruct(estimator, X.copy(), **metadata), estimator
    traits, fresh = traits_of(estimator), seeded_clone(estimator, 0)
    taken = {name: metadata[name] for name in traits.headers if name in metadata}
    if traits.role in ("filter", "gathers"):
        return fresh.fit_transform(X, **taken), fresh
    fresh.fit(X.copy(), None, **taken)  # another library's estimator may write to its input
    return reconstruct(fresh, X.copy(), **metadata), fresh


def _round_trip(steps: list[Any], X: Any, metadata: dict[str, Any]) -> Any:
    if not steps:
        return X
    step, *later = steps
    taken = {name: metadata[name] for name in traits_of(step).headers if name in metadata}
    output = step.transform(X, **taken)
    if _loses_the_scale(step, X, output):
        warn(
            f"{type(step).__name__} changes the scale of the data and has no inverse, so the "
            "result is not in the units of the input: use a step that can be undone, such as "
            "StandardScaler, or a FunctionTransformer with an inverse_func."
        )
    result = _round_trip(later, output, metadata)
    if traits_of(step).role == "patches":
        return keep_mutes(step.inverse_transform(result, np.shape(X)), check_data(X))
    return step.inverse_transform(result) if hasattr(step, "inverse_transform") else result


def can_undo(step: Any) -> bool:
    """Tell whether a step has an inverse. A function that is given none has one in name only."""
    if isinstance(step, FunctionTransformer):
        return step.inverse_func is not None
    return hasattr(step, "inverse_transform")


def _loses_the_scale(step: Any, X: Any, output: Any) -> bool:
    """Tell whether another library's step is neither a filter nor one that can be undone."""
    is_function = isinstance(step, FunctionTransformer)
    if can_undo(step) or traits_of(step).role != "foreign" or np.shape(output) != np.shape(X):
        return False
    if type(step).__module__.startswith("sklearn.preprocessing") and not is_function:
        return True
    before, after = (A.toarray() if issparse(A) else np.asarray(A, float) for A in (X, output))
    shared, own = abs(np.vdot(before, after)), np.vdot(after, after)
    return not own / _MOST_GAIN <= shared <= own * _MOST_GAIN
