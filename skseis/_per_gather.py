"""Running a filter on each gather of a batch or a list."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin, clone
from sklearn.pipeline import make_pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skseis._core.base import SCORE_REQUEST, fitting
from skseis._core.callers import warn
from skseis._core.fingerprint import fingerprint
from skseis._core.layout import as_given, time_last
from skseis._core.lineage import noted, unnoted
from skseis._core.parameters import check_bool, make_rng, seeded_clone
from skseis._core.threads import count_threads, progress, thread_imap, thread_map
from skseis._core.tiling import side_by_side
from skseis._core.traits import Traits, traits_of
from skseis._core.typing import Array, Shape
from skseis._core.validation import check_data
from skseis._reconstruct import working_steps
from skseis._streaming.steps import Step, blaming, make_steps, reason
from skseis.metrics._scorers import score_gather, whole_chain
from skseis.metrics._splits import check_split

_SAMPLE_SIZE = 2**20  # samples to learn from: some ten times what a dictionary draws on


@dataclass(frozen=True)
class _Gather:
    number: int
    values: Array
    offsets: Array | None

    @property
    def form(self) -> Shape:
        """What gathers must share if one fit is to serve them all."""
        return self.values.shape[1:]

    @property
    def n_live(self) -> int:
        return int(np.count_nonzero(self.values.any(axis=-1)))


class PerGather(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Run a filter on each gather of a batch or a list, with the gathers spread over the cores.

    A filter that is given a batch takes it for a cube, and mixes gathers that have nothing in
    common. Here each is filtered alone. A method whose fit carries over, as a dictionary does,
    learns once from a sample of the gathers; any other is fitted anew on each. A gather that does
    not suit a method passes through it, with a warning.

    Parameters
    ----------
    estimator : estimator
        A filter, a coder, or a ``Pipeline`` or search of them. It is left as it is.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    estimators_ : dict
        A fitted clone for each shape of gather, keyed by ``gather.shape[1:]``: the number of
        traces does not matter. A gather of a shape that `fit` did not see gets a fit of its own.

    See Also
    --------
    transform_file : Does the same for the gathers of a file.
    WindowedFilter : Fits a filter in overlapping windows of one array.

    Examples
    --------
    >>> from skseis import EigensectionFilter, PerGather
    >>> from skseis.datasets import add_noise, make_section
    >>> shapes = [(48, 200), (30, 200), (60, 150)]
    >>> gathers = [add_noise(make_section(s, random_state=0), random_state=0) for s in shapes]
    >>> [clean.shape for clean in PerGather(EigensectionFilter(4)).fit_transform(gathers)]
    [(48, 200), (30, 200), (60, 150)]
    """

    __metadata_request__score = SCORE_REQUEST
    _fit_headers: dict[str, Any]
    _is_per_gather = True  # so a search may split and shuffle its rows

    def __init__(
        self, estimator: Any, *, n_threads: int | None = None, verbose: bool = False
    ) -> None:
        self.estimator = estimator
        self.n_threads = n_threads
        self.verbose = verbose

    @fitting
    def fit(self, X: Any, y: Any = None, *, offsets: Any = None) -> Self:
        """Learn from a sample of the gathers.

        Parameters
        ----------
        X : array-like of shape (n_gathers, ..., n_traces, n_samples), or list of array-like
            The gathers, with time last. Those of a list may have any sizes.
        y : ignored
            Accepted for use in a Pipeline.
        offsets : array-like of shape (n_traces,), or one for each gather, optional
            In metres, for the steps that take them.

        Returns
        -------
        self
            The fitted wrapper.
        """
        count_threads(self.n_threads)
        check_bool(self.verbose, "verbose")
        make_steps(self.estimator)  # refuses what is no estimator
        self._seed = int(make_rng(None).integers(2**31))
        gathers = _gathers(X, offsets)
        self._fingerprint = _fingerprint(gathers)
        alike: dict[Shape, list[_Gather]] = {}
        for gather in gathers:
            if gather.n_live:
                alike.setdefault(gather.form, []).append(gather)
        outcomes = thread_map(self._try_to_learn, alike.values(), self.n_threads)
        self._chains = {
            form: outcome
            for form, outcome in zip(alike, outcomes, strict=True)
            if not isinstance(outcome, ValueError)
        }
        if outcomes and not self._chains:  # the settings are at fault, and not one gather
            raise outcomes[0]
        self.estimators_ = {form: fitted for form, (fitted, _) in self._chains.items()}
        return self

    @noted
    def transform(self, X: Any, *, offsets: Any = None) -> Any:
        """Filter each gather.

        Parameters
        ----------
        X : array-like of shape (n_gathers, ..., n_traces, n_samples), or list of array-like
            The gathers, with time last.
        offsets : array-like of shape (n_traces,), or one for each gather, optional
            In metres, for the steps that take them.

        Returns
        -------
        ndarray of the same shape, or list of ndarray
            The filtered gathers, held as they were given.
        """
        check_is_fitted(self)
        gathers = _gathers(X, offsets)
        outcomes = thread_imap(self._filter, gathers, self.n_threads if len(gathers) > 1 else 1)
        results, faults = zip(
            *progress(outcomes, "Gathers", self.verbose, len(gathers)), strict=True
        )
        if unsuited := [fault for fault in faults if fault]:
            warn(
                f"{len(unsuited)} of {len(gathers)} gathers passed through a step that they do not "
                f"suit. The first: {unsuited[0]}"
            )
        if _is_list(X):
            return [as_given(result, given) for result, given in zip(results, X, strict=True)]
        return as_given(np.stack(results) if np.asarray(X).ndim > 2 else results[0], X)

    @fitting
    def fit_transform(self, X: Any, y: Any = None, *, offsets: Any = None) -> Any:
        """Do as ``fit(X).transform(X)``, with the same arguments and result."""
        return self.fit(X, offsets=offsets).transform(X, offsets=offsets)

    def score(self, X: Any, y: Any = None, **metadata: Any) -> float:
        """Return the mean of the gathers' scores. Greater is better.

        Parameters
        ----------
        X : array-like of shape (n_gathers, ..., n_traces, n_samples), or list of array-like
            The gathers, with time last.
        y : of the same form, optional
            The clean gathers. Labels, one to a gather, are ignored.
        **metadata
            ``offsets``, as `transform` takes them.

        Returns
        -------
        float
            With `y`, the mean SNR in dB. Without, the mean of the filter's own blind score.
        """
        check_is_fitted(self)
        chain, given = whole_chain(self, X)
        wrappers = working_steps(chain)
        if not all(isinstance(wrapper, PerGather) for wrapper in wrappers):
            wrappers, given = [self], X
        gathers = _gathers(given, metadata.get("offsets"))
        if "offsets" not in metadata and wrappers[0]._fingerprint == _fingerprint(gathers):
            known = {name: v for each in wrappers for name, v in each._fit_headers.items()}
            gathers = _gathers(given, known.get("offsets"))
        if not _is_list(given) and np.asarray(given).ndim == 2:  # a search splits its traces
            check_split(chain if len(wrappers) > 1 else self, given)
        is_clean = y is not None and (_is_list(y) or np.asarray(y).ndim > 1)
        truths = [g.values for g in _gathers(time_last(y, given), None)] if is_clean else None
        if truths is not None and len(truths) != len(gathers):
            raise ValueError(
                f"X has {len(gathers)} gathers but y has {len(truths)}: pass one clean gather for "
                "each noisy one."
            )

        @unnoted()
        def score_one(gather: _Gather) -> float:
            fitted: list[Any] = []
            passing = gather
            for wrapper in wrappers:
                passing, _ = wrapper._run(passing, fitted)
            headers = {} if gather.offsets is None else {"offsets": gather.offsets}
            truth = truths[gather.number] if truths else None
            return score_gather(
                make_pipeline("passthrough", *fitted), gather.values, truth, headers
            )

        return float(np.mean(thread_map(score_one, gathers, self.n_threads)))

    def _try_to_learn(self, gathers: list[_Gather]) -> Any:
        try:
            return self._learn(gathers)
        except ValueError as error:
            return error

    @config_context(transform_output="default")
    def _learn(self, gathers: list[_Gather]) -> tuple[Any, list[Step]]:
        """Fit each step on a sample of gathers of one form, as the steps before it leave them."""
        fitted, steps = make_steps(seeded_clone(self.estimator, self._seed))
        total = sum(gather.values.size for gather in gathers)
        sample = gathers[:: max(total // _SAMPLE_SIZE, 1)]
        for step in steps:
            if step.learns:
                # A step that refits is tried on one gather, so that a bad setting fails at once.
                source = max(sample, key=lambda g: g.n_live) if step.refits else _joined(sample)
                with blaming(step):
                    step.fit(source.values, source.offsets)
            if step is not steps[-1]:
                sample = [_through([step], gather)[0] for gather in sample]
        return fitted, steps

    def _filter(self, gather: _Gather) -> tuple[Array, str]:
        result, fault = self._run(gather)
        is_shared = np.may_share_memory(result.values, gather.values)
        return result.values.copy() if is_shared else result.values, fault

    def _run(self, gather: _Gather, used: list[Any] | None = None) -> tuple[_Gather, str]:
        if not gather.n_live:
            return gather, ""
        chain = self._chains.get(gather.form) or self._try_to_learn([gather])
        if isinstance(chain, ValueError):
            return gather, f"gather {gather.number}, {reason(chain)}"
        return _through(chain[1], gather, used)

    def _traits(self) -> Traits:
        inner = traits_of(self.estimator).within("estimator")
        return replace(inner, refits=False, n_whole_axes=2, fewest_traces=1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


@config_context(transform_output="default")
def _through(
    steps: Sequence[Step], gather: _Gather, used: list[Any] | None = None
) -> tuple[_Gather, str]:
    """Return the filtered gather and its first fault. Add to `used` the fits that filtered it."""
    faults = []
    for step in steps:
        try:
            if used is not None and step.refits:
                step = replace(step, estimator=clone(step.estimator), learns=False)
                step.fit(gather.values, gather.offsets)
            gather = replace(gather, values=step.apply(gather.values, gather.offsets))
            if used is not None:
                used.append(step.estimator)
        except ValueError as error:
            faults.append(f"gather {gather.number}, {step.name}: {reason(error)}")
    return gather, faults[0] if faults else ""


def _joined(gathers: list[_Gather]) -> _Gather:
    """Lay gathers side by side, with a dead trace between so that no patch spans two."""
    offsets = None if gathers[0].offsets is None else side_by_side([g.offsets for g in gathers])
    return _Gather(0, side_by_side([gather.values for gather in gathers]), offsets)


def _fingerprint(gathers: list[_Gather]) -> bytes:
    return fingerprint(*(gather.values for gather in gathers))


def _is_list(X: Any) -> bool:
    is_sequence = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
    return is_sequence and len(X) > 0 and np.ndim(X[0]) > 1


def _gathers(X: Any, offsets: Any) -> list[_Gather]:
    """Check a batch, a list or a single gather, and pair each gather with its offsets."""
    if _is_list(X):
        arrays = [check_data(time_last(gather), f"X[{i}]") for i, gather in enumerate(X)]
    else:
        batch = check_data(time_last(X))
        arrays = list(batch) if batch.ndim > 2 else [batch]
    if offsets is None:
        return [_Gather(i, array, None) for i, array in enumerate(arrays)]
    is_shared = np.iterable(offsets) and all(np.ndim(entry) == 0 for entry in offsets)
    each = [offsets] * len(arrays) if is_shared or not np.iterable(offsets) else list(offsets)
    if [np.shape(entry) for entry in each] != [array.shape[:-1] for array in arrays]:
        raise ValueError(
            "offsets does not match the gathers: pass one offset for each trace, either once for "
            "all gathers or in a list with an entry for each."
        )
    return [_Gather(i, array, np.asarray(each[i], float)) for i, array in enumerate(arrays)]
