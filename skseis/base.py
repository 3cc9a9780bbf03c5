"""The base classes on which an estimator of your own can build."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import ClassNamePrefixFeaturesOutMixin, OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from skseis._accel.memory import reuse_freed_memory
from skseis._accel.threads import serial_blas
from skseis._checks.axes import as_given, misplaced_time
from skseis._checks.callers import warn
from skseis._checks.fingerprint import fingerprint
from skseis._checks.unit_axes import UnitAxes, apply_without, unit_axes, without_axes
from skseis._checks.validation import MAX_AXES, check_codes, check_estimator_data, check_offsets
from skseis._scoring.mismatch import noise_mismatch
from skseis._traces.amplitudes import keep_mutes
from skseis._traces.guard import keep_plausible
from skseis._traces.level import level_change
from skseis._traces.nulls import mute_nulls, null_samples, without_nulls
from skseis._traces.outline import live_traces
from skseis._traits import Role, Traits
from skseis._transformer import Transformer
from skseis._typing import Array
from skseis.exceptions import MismatchWarning
from skseis.noise._overreach import warn_of_overreach

__all__ = ["Coder", "Filter", "Traits"]


class Filter(OneToOneFeatureMixin, Transformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """An estimator that maps an array to one of the same shape and dtype.

    A subclass stores its parameters in ``__init__``, and writes:

    ``_transform(self, X)``
        Returns the filtered array, and stores nothing.
    ``_fit(self, X)``, if it has anything to check or learn
        Sets attributes whose names end in an underscore.
    ``_traits(self)``
        Returns the `Traits` that say which noise it removes, and how it must be run.

    `X` is a finite float32 or float64 array of two to five axes, with time last, and must not be
    changed. Its null values are muted, axes of length one are left out as far as two remain, and
    BLAS is held to one thread. Afterwards mutes, dead
    traces and null values are restored, and so is the input wherever the result is implausible.

    Examples
    --------
    >>> from skseis.base import Filter, Traits
    >>> class Clipper(Filter):
    ...     def _traits(self):
    ...         return Traits("random")
    ...
    ...     def _transform(self, X):
    ...         return X.clip(-2, 2)
    >>> Clipper().fit_transform([[1.0, -2.0, 9.0]])
    array([[ 1., -2.,  2.]])
    """

    # Under metadata routing, a Pipeline passes offsets on unasked.
    __metadata_request__fit: ClassVar = {"offsets": True}
    __metadata_request__transform: ClassVar = {"offsets": True}
    _role: ClassVar[Role] = "filter"
    _keeps_to_noise: ClassVar = False  # if it holds what it removes to the measured noise itself
    _unit_axes: UnitAxes | None = None

    def fit(self, X: ArrayLike, y: Any = None, *, offsets: ArrayLike | None = None) -> Self:
        """Check the parameters and learn from the data.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last.
        y : ignored
            Accepted so that a scorer can be given the clean data.
        offsets : array-like of shape (n_traces,) or (..., n_traces), optional
            From the source to each receiver, in metres, with or without a sign. A filter that has
            no use for them ignores them.

        Returns
        -------
        self
            The fitted filter.
        """
        with self._fitting(offsets), serial_blas(), config_context(transform_output="default"):
            data = check_estimator_data(self, X, reset=True)
            _, axes = self._unit_axes = unit_axes(self, data.shape)
            headers = {k: without_axes(v, axes) for k, v in self._headers(offsets, data).items()}
            self._fit(without_nulls(data).squeeze(axes), **headers)
        return self

    def transform(self, X: ArrayLike, *, offsets: ArrayLike | None = None) -> Array:
        """Filter the data.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Any number of traces, as long as those seen in `fit`.
        offsets : array-like of shape (n_traces,) or (..., n_traces), optional
            As in `fit`. On the very data of `fit`, the default is what `fit` was given.

        Returns
        -------
        ndarray of the same shape
            The filtered data. Mutes, dead traces and null values stay as they are.
        """
        check_is_fitted(self)
        return self._apply(self._transform_new, X, offsets, reset=False)

    def fit_transform(
        self, X: ArrayLike, y: Any = None, *, offsets: ArrayLike | None = None
    ) -> Array:
        """Do as `fit` and then `transform`, with the same arguments, and measure nothing twice."""
        with self._fitting(offsets):
            return self._apply(self._fit_transform, X, offsets, reset=True)

    def _fit(self, X: Array) -> None:
        pass

    @abstractmethod
    def _transform(self, X: Array) -> Array: ...

    def _fit_transform(self, *data: Any, **headers: Any) -> Array:
        self._fit(*data, **headers)
        return self._transform(*data, **headers)

    def _mismatch(self, X: Array, result: Array) -> str:
        """Return in words how the fit fails to suit new data, if it does."""
        return noise_mismatch(self, X, result)

    def _transform_new(self, X: Array, **headers: Any) -> Array:
        result = self._transform(X, **headers)
        if fingerprint(X) != self._fingerprint and X.any():
            _warn_of_mismatch(self, self._mismatch(X, result))
        return result

    def _headers(self, offsets: ArrayLike | None, data: Array) -> dict[str, Array | None]:
        takes_them = "offsets" in self._traits().headers
        return {"offsets": check_offsets(offsets, data.shape)} if takes_them else {}

    def _apply(self, method: Callable[..., Array], X: Any, offsets: Any, *, reset: bool) -> Any:
        """Check the data, run a hook on what was recorded, and put back all else."""
        reuse_freed_memory()
        data, traits = check_estimator_data(self, X, reset=reset), self._traits()
        if offsets is None and not reset and self._fit_headers:
            if fingerprint(data) == self._fingerprint:
                offsets = self._fit_headers["offsets"]
            # A step for any coherent noise is spared, since its outer estimator has warned.
            elif traits.headers and traits.removes != "coherent":
                warn(
                    f"{type(self).__name__} was fitted with offsets, but has none for these other "
                    "traces: pass offsets= to transform too.",
                    MismatchWarning,
                )
        nulls = null_samples(data)
        recorded = mute_nulls(data, nulls)
        with serial_blas(), config_context(transform_output="default"):
            if reset:
                self._unit_axes = unit_axes(self, data.shape)
            raw = apply_without(
                self._unit_axes or (data.ndim, ()),
                lambda X, **headers: self._checked_result(method(X, **headers), X),
                recorded,
                self._headers(offsets, data),
            )
        result = keep_mutes(raw, recorded)
        if traits.guarded:
            result = keep_plausible(result, recorded, type(self).__name__)
        if traits.removes == "random" and not self._keeps_to_noise:
            warn_of_overreach(recorded, result, type(self).__name__)
        if nulls is not None:
            result = np.where(nulls, data, result)
        if traits.fills_dead_traces:
            result = np.where((live_traces(raw) & ~live_traces(recorded))[..., None], raw, result)
        if np.may_share_memory(result, data):
            result = result.copy()
        is_table = result.ndim == 2 and misplaced_time(X) is None
        return self._as_output(result, X) if is_table else as_given(result, X)

    def _checked_result(self, result: Any, data: Array) -> Array:
        if np.shape(result) != data.shape:
            raise ValueError(
                f"{type(self).__name__} turned an array of shape {data.shape} into one of "
                f"{np.shape(result)}: a filter's _transform must return the shape that it is given."
            )
        return np.asarray(result, data.dtype)


class Coder(ClassNamePrefixFeaturesOutMixin, Transformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """An estimator that maps rows to codes, and back to rows with less noise, as PCA does.

    Give it to `skseis.PatchDenoiser`, or put it after a `skseis.PatchExtractor`. A subclass stores
    its parameters in ``__init__``, and writes:

    ``_fit(self, X)``
        Learns from the rows, and sets ``components_``, of shape (n_components, patch_size).
    ``_transform(self, X)``
        Returns their codes, of shape (n_patches, n_components), and stores nothing.

    `X` is a finite float32 or float64 matrix, and must not be changed. Unless the subclass writes
    its own `inverse_transform`, a row is the sum of the components, weighted by its code.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.base import Coder
    >>> class Mean(Coder):
    ...     def _fit(self, X):
    ...         self.components_ = np.ones((1, X.shape[1]))
    ...
    ...     def _transform(self, X):
    ...         return X.mean(axis=1, keepdims=True)
    >>> coder = Mean().fit([[1.0, 3.0]])
    >>> coder.inverse_transform(coder.transform([[1.0, 3.0]]))
    array([[2., 2.]])
    """

    _role: ClassVar[Role] = "coder"
    components_: Array
    _levels: tuple[float, float] | None = None  # of the rows from which a noise level was measured

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and learn from the data.

        Parameters
        ----------
        X : array-like of shape (n_patches, patch_size)
            Flattened patches, or other rows. For `PatchExtractor`, the array that is to be cut.
        y : ignored
            Accepted for use in a Pipeline.

        Returns
        -------
        self
            The fitted coder.
        """
        with self._fitting():
            self._fit(self._checked(X, reset=True))
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Code the data.

        Parameters
        ----------
        X : array-like of shape (n_patches, patch_size)
            Any number of rows, as in `fit`.

        Returns
        -------
        ndarray or sparse array of shape (n_patches, n_components)
            The codes. For `PatchExtractor`, the patches in C order, each flattened in C order.
        """
        check_is_fitted(self)
        rows = self._checked(X, reset=False)
        if self._levels and (ratio := level_change(rows, self._levels)):
            _warn_of_mismatch(
                self,
                f"the noise level that it measured is far too {'low' if ratio > 1 else 'high'}",
            )
        codes = self._transform(rows)
        # A table would lend its index to patches, which are other rows.
        return (
            codes if self._role == "patches" and hasattr(X, "iloc") else self._as_output(codes, X)
        )

    def fit_transform(self, X: ArrayLike, y: Any = None) -> Any:
        """Do as `fit` and then `transform`, with the same arguments."""
        return self.fit(X).transform(X)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Rebuild rows from their codes.

        Parameters
        ----------
        X : array-like or sparse array of shape (n_patches, n_components)
            Codes, as `transform` gives them.

        Returns
        -------
        ndarray of shape (n_patches, patch_size)
            The cleaned rows.
        """
        check_is_fitted(self)
        codes = check_codes(X, len(self.components_))
        return codes @ self.components_.astype(codes.dtype, copy=False)

    @abstractmethod
    def _fit(self, X: Array) -> None: ...

    @abstractmethod
    def _transform(self, X: Array) -> Any: ...

    def _traits(self) -> Traits:
        return Traits("random")

    def _checked(self, X: ArrayLike, *, reset: bool) -> Array:
        max_axes = MAX_AXES if self._role == "patches" else 2
        return check_estimator_data(self, X, reset=reset, max_axes=max_axes)

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)


def _warn_of_mismatch(estimator: Transformer, fault: str) -> None:
    if fault:
        warn(
            f"What {type(estimator).__name__} learned does not suit this data: {fault}. Fit it on "
            "this data, as fit_transform does.",
            MismatchWarning,
        )
