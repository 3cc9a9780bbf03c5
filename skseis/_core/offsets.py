"""Filters that use the distance from the source to each receiver."""

from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skseis._core.base import Filter
from skseis._core.nulls import without_nulls
from skseis._core.threads import serial_blas
from skseis._core.typing import Array, Shape
from skseis._core.validation import check_estimator_data


class OffsetFilter(Filter):
    """A filter whose methods take the offsets of the traces, as scikit-learn metadata."""

    # Under metadata routing, a Pipeline passes them on unasked.
    __metadata_request__fit: ClassVar = {"offsets": True}
    __metadata_request__transform: ClassVar = {"offsets": True}

    def fit(self, X: ArrayLike, y: Any = None, *, offsets: ArrayLike | None = None) -> Self:
        """Check the parameters and learn from the data.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last.
        y : ignored
            Accepted for use in a Pipeline.
        offsets : array-like of shape (n_traces,) or (..., n_traces), optional
            From the source to each receiver, in metres, with or without a sign.

        Returns
        -------
        self
            The fitted filter.
        """
        data = check_estimator_data(self, X, reset=True)
        with serial_blas():
            self._fit(without_nulls(data), check_offsets(offsets, data.shape))
        return self

    def fit_transform(
        self, X: ArrayLike, y: Any = None, *, offsets: ArrayLike | None = None
    ) -> Array:
        """Do as `fit` and then `transform`, with the same arguments."""
        return self._run_with(self._fit_transform, X, offsets, reset=True)

    def transform(self, X: ArrayLike, *, offsets: ArrayLike | None = None) -> Array:
        """Filter the data.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Any number of traces, as long as those seen in `fit`.
        offsets : array-like of shape (n_traces,) or (..., n_traces), optional
            From the source to each receiver, in metres, with or without a sign.

        Returns
        -------
        ndarray of the same shape
            The filtered data. Mutes, dead traces and null values stay as they are.
        """
        check_is_fitted(self)
        return self._run_with(self._transform, X, offsets, reset=False)

    def _run_with(self, method: Any, X: ArrayLike, offsets: ArrayLike | None, reset: bool) -> Array:
        data = check_estimator_data(self, X, reset=reset)
        return self._run(partial(method, offsets=check_offsets(offsets, data.shape)), data)

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        self._fit(X, offsets)
        return self._transform(X, offsets)

    @abstractmethod
    def _fit(self, X: Array, offsets: Array | None = None) -> None: ...

    @abstractmethod
    def _transform(self, X: Array, offsets: Array | None = None) -> Array: ...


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
