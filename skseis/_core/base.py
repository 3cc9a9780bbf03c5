"""The two kinds of estimator."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import wraps
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    OneToOneFeatureMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skseis._core.amplitudes import keep_mutes
from skseis._core.guard import keep_plausible
from skseis._core.layout import in_given_layout
from skseis._core.lineage import forget, noted, unnoted
from skseis._core.memory import reuse_freed_memory
from skseis._core.nulls import mute_nulls, null_samples, without_nulls
from skseis._core.threads import serial_blas
from skseis._core.traits import Traits
from skseis._core.typing import Array
from skseis._core.validation import check_estimator_data

# With metadata routing, a Pipeline always offers weights, and any of its steps may need offsets.
SCORE_REQUEST = {"sample_weight": None, "offsets": True}


@contextmanager
def unfitted_on_failure(estimator: Any) -> Iterator[None]:
    """If a fit raises, drop what it had learned, which would pass for a whole fit."""
    try:
        yield
    except BaseException:
        for name in [name for name in vars(estimator) if name.endswith("_")]:
            delattr(estimator, name)
        raise


def fitting(fit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a fit all or nothing, and keep its offsets, which a search does not give to `score`."""

    @wraps(fit)
    def wrapper(self: Any, *args: Any, **kwargs: Any) -> Any:
        forget()
        with unfitted_on_failure(self), unnoted():
            result = fit(self, *args, **kwargs)
        offsets = kwargs.get("offsets")
        self._fit_headers = {} if offsets is None else {"offsets": deepcopy(offsets)}
        return result

    return wrapper


class _Transformer(TransformerMixin, BaseEstimator, metaclass=ABCMeta):
    __metadata_request__score = SCORE_REQUEST

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Give the public methods their guarantees, also where a subclass writes its own."""
        super().__init_subclass__(**kwargs)
        for name in {"transform", "fit_transform"} & vars(cls).keys():
            if not hasattr(cls, "inverse_transform"):
                setattr(cls, name, in_given_layout(vars(cls)[name]))
        for name in {"fit", "fit_transform"} & vars(cls).keys():
            setattr(cls, name, fitting(vars(cls)[name]))
        if "transform" in vars(cls):
            cls.transform = noted(vars(cls)["transform"])

    def score(self, X: ArrayLike, y: ArrayLike | None = None, **metadata: Any) -> float:
        """Score the cleaning of `X`, so that a search needs no ``scoring``. Greater is better.

        As the last step of a ``Pipeline``, it scores the whole chain. It knows a chain by its data:
        given the very array that other skseis estimators have just returned from ``transform``,
        with no ``fit`` since, it scores them too, from their input. Pass a copy to score it alone.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last.
        y : array-like of the same shape, optional
            The clean data. Labels, one to a row, are ignored.
        **metadata
            What `transform` takes besides the data, such as ``offsets``. On the data of `fit`,
            the default is what `fit` was given.

        Returns
        -------
        float
            With `y`, the SNR in dB. Without, the share of the energy of `X` by which the error is
            estimated to fall, by a criterion that suits the method; doing nothing scores 0. For
            deconvolution it is the sparsity of the output.
        """
        from skseis.metrics._scorers import own_score  # the metrics build on the estimators

        check_is_fitted(self)
        check_estimator_data(self, X, reset=False)
        return own_score(self, X, y, metadata)

    def _traits(self) -> Traits:
        return Traits()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class Filter(OneToOneFeatureMixin, _Transformer):
    """An estimator that maps an array to one of the same shape and dtype.

    A subclass writes ``_fit`` and ``_transform``. Both get a checked array that they must not
    change, with null values muted, and run with BLAS on one thread. Afterwards mutes and nulls
    are restored, and so is the input wherever the result is implausible.
    """

    # False for a filter that moves energy by design, which the check of plausibility would undo.
    _only_removes = True

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and learn from the data.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last.
        y : ignored
            Accepted so that a scorer can be given the clean data.

        Returns
        -------
        self
            The fitted filter.
        """
        with serial_blas(), config_context(transform_output="default"):
            self._fit(without_nulls(check_estimator_data(self, X, reset=True)))
        return self

    def fit_transform(self, X: ArrayLike, y: Any = None) -> Array:
        """Do as ``fit(X).transform(X)``, and measure nothing twice.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last.
        y : ignored
            Accepted for use in a Pipeline.

        Returns
        -------
        ndarray of the same shape
            The filtered data.
        """
        return self._run(self._fit_transform, check_estimator_data(self, X, reset=True))

    def transform(self, X: ArrayLike) -> Array:
        """Filter the data.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Any number of traces, as long as those seen in `fit`.

        Returns
        -------
        ndarray of the same shape
            The filtered data. Mutes, dead traces and null values stay as they are.
        """
        check_is_fitted(self)
        return self._run(self._transform, check_estimator_data(self, X, reset=False))

    def _run(self, method: Callable[[Array], Array], data: Array) -> Array:
        reuse_freed_memory()
        nulls = null_samples(data)
        recorded = mute_nulls(data, nulls)
        with serial_blas(), config_context(transform_output="default"):
            result = keep_mutes(method(recorded), recorded)
        if self._only_removes:
            result = keep_plausible(result, recorded, type(self).__name__)
        if nulls is not None:
            return np.where(nulls, data, result)
        return result.copy() if np.may_share_memory(result, data) else result

    def _fit_transform(self, X: Array) -> Array:
        self._fit(X)
        return self._transform(X)

    @abstractmethod
    def _fit(self, X: Array) -> None: ...

    @abstractmethod
    def _transform(self, X: Array) -> Array: ...

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


class Coder(ClassNamePrefixFeaturesOutMixin, _Transformer):
    """An estimator that maps data to codes with ``transform``, and back with its inverse.

    A subclass also gives ``_n_features_out``, from which its output columns are named.
    """

    def _traits(self) -> Traits:
        return Traits("random")

    @abstractmethod
    def inverse_transform(self, X: ArrayLike) -> Array:
        """Map codes back to data."""
