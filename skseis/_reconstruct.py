"""The cleaned array, from any kind of estimator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skseis._core.amplitudes import keep_mutes
from skseis._core.nulls import null_samples
from skseis._core.typing import Array
from skseis._core.validation import check_data
from skseis._patches import PatchExtractor


def reconstruct(estimator: Any, X: ArrayLike) -> Array:
    """Return `X` as a fitted estimator cleans it.

    The data goes forward through every step, then back through each that is not a filter. A step
    without ``inverse_transform`` counts as a filter.

    Parameters
    ----------
    estimator : fitted estimator
        A filter, a coder, a ``Pipeline`` of them, or a fitted search over any of these.
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.

    Returns
    -------
    ndarray of the shape of `X`
        The cleaned data. Mutes, dead traces and null values stay as they are.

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
    data = check_data(X)
    nulls = null_samples(data)
    recorded = data if nulls is None else data * ~nulls
    # A table goes in as one, so that its column names can be checked.
    start = np.multiply(X, 0) + recorded if hasattr(X, "columns") and nulls is not None else X
    result = np.asarray(
        _round_trip(_steps(estimator), start if hasattr(X, "columns") else recorded)
    )
    if result.shape != data.shape:
        raise ValueError(
            f"The estimator turned an array of shape {data.shape} into one of {result.shape}: "
            "every step must keep the shape or have an inverse_transform."
        )
    result = keep_mutes(result, recorded)
    if nulls is not None:
        return np.where(nulls, data, result)
    return result.copy() if np.may_share_memory(result, data) else result


def _round_trip(steps: list[Any], X: Any) -> Any:
    if not steps:
        return X
    step, *later = steps
    result = _round_trip(later, step.transform(X))
    if isinstance(step, PatchExtractor):
        return keep_mutes(step.inverse_transform(result, np.shape(X)), check_data(X))
    return step.inverse_transform(result) if hasattr(step, "inverse_transform") else result


def _steps(estimator: Any) -> list[Any]:
    """Flatten Pipelines, searches and frozen estimators into the steps that do the work."""
    if estimator is None or estimator == "passthrough":
        return []
    if isinstance(estimator, FrozenEstimator):
        return _steps(estimator.estimator)
    if isinstance(estimator, Pipeline):
        return [step for _, part in estimator.steps for step in _steps(part)]
    if hasattr(estimator, "best_estimator_"):
        return _steps(estimator.best_estimator_)
    if not hasattr(estimator, "transform"):
        raise ValueError(
            f"{type(estimator).__name__} has no transform, so it cannot clean data: "
            "pass a fitted filter, coder or Pipeline, or a search that was refitted."
        )
    return [estimator]
