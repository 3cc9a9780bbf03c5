"""What all estimators share, and the base of those that take many gathers."""

from abc import ABCMeta, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from types import MappingProxyType
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skseis._checks.validation import check_estimator_data
from skseis._migrations import Versioned
from skseis._scoring.caller import calling_pipeline
from skseis._scoring.chain import score_chain
from skseis._traits import Role, Traits


@contextmanager
def unfitted_on_failure(estimator: Any) -> Iterator[None]:
    """If a fit raises, drop what it had learned, which would pass for a whole fit."""
    try:
        yield
    except BaseException:
        for name in [name for name in vars(estimator) if name.endswith("_")]:
            delattr(estimator, name)
        raise


class _Tabular(TransformerMixin):
    """Lends out ``set_output``'s conversion, which scikit-learn wraps around any ``transform``.

    The estimators opt out of that wrapping, since no table can hold a cube or a list of gathers.
    """

    def transform(self: Any, X: Any, result: Any) -> Any:
        return result


class Transformer(Versioned, TransformerMixin, BaseEstimator, metaclass=ABCMeta):
    """An estimator with traits, a score, and pickles that later releases open."""

    # With metadata routing, a Pipeline always offers weights, and any step may need offsets.
    __metadata_request__score: ClassVar = {"sample_weight": None, "offsets": True}
    _role: ClassVar[Role]
    _fingerprint: bytes | None = None  # of the data of `fit`
    _fit_headers: Mapping[str, Any] = MappingProxyType({})

    def score(self, X: ArrayLike, y: ArrayLike | None = None, **metadata: Any) -> float:
        """Score the cleaning of `X`, so that a search needs no ``scoring``. Greater is better.

        Called by a ``Pipeline`` as its last step, it scores that whole Pipeline.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last, in any form that `transform` takes.
        y : array-like of the shape of the cleaned data, optional
            The clean data. Labels, one to a row, are ignored.
        **metadata
            What `transform` takes besides the data, such as ``offsets``. On the data of `fit`,
            the default is what `fit` was given.

        Returns
        -------
        float
            With `y`, the SNR in dB. Without, that of `skseis.metrics.blind_scorer`.
        """
        check_is_fitted(self)
        if self._role not in ("gathers", "stack"):
            check_estimator_data(self, X, reset=False)
        chain, given = calling_pipeline(self, X)
        return score_chain(chain, given, y, metadata)

    def _traits(self) -> Traits:
        return Traits()

    @contextmanager
    def _fitting(self, offsets: Any = None) -> Iterator[None]:
        """Make a fit all or nothing, and keep the offsets that a search withholds from `score`."""
        with unfitted_on_failure(self):
            yield
        self._fit_headers = {} if offsets is None else {"offsets": deepcopy(offsets)}

    def _as_output(self, result: Any, X: Any) -> Any:
        """Return a matrix as the table that ``set_output`` asks for, with the index of `X`."""
        return _Tabular.transform(self, X, result)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        tags.input_tags.three_d_array = self._role != "coder"
        return tags


class GatherTransformer(OneToOneFeatureMixin, Transformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """An estimator that takes a batch or a list of gathers, and scores a chain in its own way."""

    __metadata_request__fit: ClassVar = {"offsets": True}
    __metadata_request__transform: ClassVar = {"offsets": True}

    def fit(self, X: Any, y: Any = None, *, offsets: Any = None) -> Self:
        """Check the parameters, and learn from a sample of the gathers.

        Parameters
        ----------
        X : array-like of shape (n_gathers, ..., n_traces, n_samples), or list of array-like
            The gathers, with time last. Those of a list may differ in their number of traces.
        y : ignored
            Accepted for use in a Pipeline.
        offsets : array-like of shape (n_traces,), or one for each gather, optional
            In metres, for the methods that use them.

        Returns
        -------
        self
            The fitted estimator.
        """
        with self._fitting(offsets):
            self._fit(X, offsets)
        return self

    def transform(self, X: Any, *, offsets: Any = None) -> Any:
        """Process each gather.

        Parameters
        ----------
        X : array-like of shape (n_gathers, ..., n_traces, n_samples), or list of array-like
            The gathers, with time last.
        offsets : array-like of shape (n_traces,), or one for each gather, optional
            In metres, for the methods that use them.

        Returns
        -------
        ndarray or list of ndarray
            A result for each gather, as the class describes.
        """
        check_is_fitted(self)
        result = self._transform(X, offsets)
        shape = () if hasattr(result, "dims") else getattr(result, "shape", ())
        is_table = shape[1:] == (getattr(self, "n_features_in_", None),)
        return self._as_output(result, X) if is_table else result

    def fit_transform(self, X: Any, y: Any = None, *, offsets: Any = None) -> Any:
        """Do as `fit` and then `transform`, with the same arguments."""
        return self.fit(X, offsets=offsets).transform(X, offsets=offsets)

    @abstractmethod
    def _fit(self, X: Any, offsets: Any) -> None: ...

    @abstractmethod
    def _transform(self, X: Any, offsets: Any) -> Any: ...

    @abstractmethod
    def _score_chain(self, steps: list[Any], X: Any, y: Any, metadata: dict[str, Any]) -> float:
        """Score the `steps`, of which this is the last, on their input."""
