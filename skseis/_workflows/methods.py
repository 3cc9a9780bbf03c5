"""Running whatever a user calls a method: an estimator, fitted or not, a chain or a function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from skseis._chains import links_of
from skseis._checks.validation import check_data, check_offsets
from skseis._reconstruct import fit_and_clean
from skseis._run.steps import is_fitted
from skseis._traits import Traits, traits_of
from skseis._typing import Array
from skseis.base import Filter


class PlainFunction(Filter):
    """A function from array to array, which is taken to remove random noise."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function

    def _traits(self) -> Traits:
        return Traits("random", guarded=False)

    def _transform(self, X: Array) -> Array:
        result = check_data(self.function(X.copy()), "result")
        if result.shape != X.shape:
            raise ValueError(
                f"The function turned an array of shape {X.shape} into one of {result.shape}: it "
                "must return the shape that it is given."
            )
        return result


def check_method(method: Any, name: str) -> None:
    """Require an estimator or a function."""
    if isinstance(method, type) or not (_is_estimator(method) or callable(method)):
        raise ValueError(
            f"{name}={method!r} is not valid: pass an instance of a filter, such as "
            "PatchDenoiser(), or a function from array to array."
        )


def run_method(method: Any, X: Array, offsets: Any = None) -> tuple[Array, list[Any]]:
    """Clean `X`, and return the steps as they ran. Unfitted ones learn from it, as clones."""
    offsets, result, steps = check_offsets(offsets, X.shape), X, []
    headers = {} if offsets is None else {"offsets": offsets}
    if not _is_estimator(method):  # in a closure, which spares a network from being cloned
        method = PlainFunction(lambda data, function=method: function(data))  # type: ignore[misc]
    for _, _, step in links_of(method, lambda step: hasattr(step, "inverse_transform")):
        if is_fitted(step) and not isinstance(step, FrozenEstimator):
            step = FrozenEstimator(step)
        if traits_of(step).role != "filter" and not traits_of(step).removes:
            step = PlainFunction(lambda data, own=step: fit_and_clean(own, data, **headers)[0])  # type: ignore[misc]
        cleaned, fitted = fit_and_clean(step, result, **headers)
        result = np.asarray(cleaned)
        steps.append(fitted)
    return X.copy() if result is X else result, steps


def _is_estimator(method: Any) -> bool:
    """Tell an estimator from a function. A Keras model has ``fit`` too, and is called."""
    return hasattr(method, "fit") and hasattr(method, "get_params")
