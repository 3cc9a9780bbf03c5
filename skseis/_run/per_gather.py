"""Running a filter on each gather of a batch or a list."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from sklearn.base import MetaEstimatorMixin
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import validate_data

from skseis._accel.threads import count_threads, progress, thread_imap, thread_map
from skseis._chains import joined
from skseis._checks.axes import as_given, heeded_dt, is_instance, time_last
from skseis._checks.callers import warn
from skseis._checks.fingerprint import fingerprint
from skseis._checks.parameters import check_bool, make_rng, seeded_clone
from skseis._checks.validation import check_data
from skseis._run.learning import learn
from skseis._run.steps import Outcome, Step, make_steps, reason, run_steps
from skseis._scoring.blind import warn_unjudged
from skseis._scoring.chain import Judge, score_gather
from skseis._scoring.splits import check_split
from skseis._traces.piece import Piece
from skseis._traits import Role, Traits, traits_of
from skseis._transformer import GatherTransformer
from skseis._typing import Array, Shape

_SAMPLE_SIZE = 2**20  # samples to learn from: some ten times what a dictionary draws on
_OFFSETS_MISMATCH = (
    "offsets does not match the gathers: pass one offset for each trace, either once for all "
    "gathers or in a list with an entry for each."
)


class PerGather(MetaEstimatorMixin, GatherTransformer):
    """Run a filter on each gather of a batch or a list, with the gathers spread over the cores.

    A filter that is given a batch takes it for a cube, and mixes gathers that have nothing in
    common. Here each is filtered alone. A method whose fit carries over, as a dictionary does,
    learns once from a sample of the gathers; any other is fitted anew on each. A gather that does
    not suit a method passes through it, with a warning. The results are held as the gathers
    were, in an array or a list, and `score` is the mean of the gathers' scores. A batch may have
    the channel axis of a network's input, as in (n_gathers, 1, n_traces, n_samples).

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

    _role: ClassVar[Role] = "gathers"

    def __init__(
        self, estimator: Any, *, n_threads: int | None = None, verbose: bool = False
    ) -> None:
        self.estimator = estimator
        self.n_threads = n_threads
        self.verbose = verbose

    @property
    def estimators_(self) -> dict[Shape, Any]:
        return {form: fitted for form, fitted, _ in self._chains_}

    def _traits(self) -> Traits:
        inner = traits_of(self.estimator).within("estimator")
        return replace(inner, refits=False, n_whole_axes=2, fewest_traces=1)

    def _fit(self, X: Any, offsets: Any) -> None:
        count_threads(self.n_threads)
        check_bool(self.verbose, "verbose")
        make_steps(self.estimator)  # refuses what is no estimator
        self._seed = int(make_rng(None).integers(2**31))
        gathers = _gathers(X, offsets, self._traits().dt)
        self._fingerprint = _fingerprint(gathers)
        rows = gathers[0].values.reshape(-1, gathers[0].values.shape[-1])
        validate_data(self, X if hasattr(X, "columns") else rows, skip_check_array=True)  # names
        alike: dict[Shape, list[Piece]] = {}
        for gather in gathers:
            if gather.live_share:
                alike.setdefault(gather.values.shape[1:], []).append(gather)
        outcomes = thread_map(self._try_to_learn, alike.values(), self.n_threads)
        self._chains_ = [  # no dict, since skops cannot save tuples as keys
            (form, *outcome)
            for form, outcome in zip(alike, outcomes, strict=True)
            if not isinstance(outcome, ValueError)
        ]
        if outcomes and not self._chains_:  # the settings are at fault, and not one gather
            raise next(error for error in outcomes if isinstance(error, ValueError))

    def _transform(self, X: Any, offsets: Any) -> Any:
        gathers = _gathers(X, offsets, self._traits().dt)
        outcomes = thread_imap(self._filter, gathers, self.n_threads if len(gathers) > 1 else 1)
        results, faults = [], []
        for gather, (values, refusals, _) in zip(
            progress(gathers, "Gathers", self.verbose), outcomes, strict=True
        ):
            results.append(values.copy() if np.may_share_memory(values, gather.values) else values)
            faults += [f"{gather.place}, {name}: {why}" for name, why in refusals.items()][:1]
        if faults:
            warn(
                f"{len(faults)} of {len(gathers)} gathers passed through a step that they do not "
                f"suit. The first: {faults[0]}"
            )
        if is_list(X):
            return [_shaped_as(given, result) for given, result in zip(X, results, strict=True)]
        return _shaped_as(X, np.stack(results))

    def _score_chain(
        self,
        steps: list[Any],
        X: Any,
        y: Any,
        metadata: dict[str, Any],
        judge: Judge = score_gather,
    ) -> float:
        is_clean = y is not None and (is_list(y) or np.asarray(y).ndim > 1)
        while not all(isinstance(step, PerGather) for step in steps):
            first, *steps = steps
            X = first.transform(X)
            if not is_clean:
                warn_unjudged(first)
        gathers = _gathers(X, metadata.get("offsets"))
        if "offsets" not in metadata and steps[0]._fingerprint == _fingerprint(gathers):
            known = {name: values for step in steps for name, values in step._fit_headers.items()}
            gathers = _gathers(X, known.get("offsets"))
        if not is_list(X) and np.asarray(X).ndim == 2:  # a search splits its traces
            check_split(joined(steps), X)
        truths: list[Any] = [None] * len(gathers)
        if is_clean:
            truths = [truth.values for truth in _gathers(_laid_out_as(X, y), None)]
        if len(truths) != len(gathers):
            raise ValueError(
                f"X has {len(gathers)} gathers but y has {len(truths)}: pass one clean gather for "
                "each noisy one."
            )

        def score_one(number: int) -> float:
            gather = passing = gathers[number]
            fitted: list[Any] = []

            def keep(step: Step, before: Array, _: Array) -> None:
                fitted.append(step.fitted_to(before, gather.offsets).estimator)

            for wrapper in steps:
                passing = replace(passing, values=wrapper._filter(passing, keep).values)
            headers = {} if gather.offsets is None else {"offsets": gather.offsets}
            chain = make_pipeline("passthrough", *fitted)
            return judge(chain, gather.values, truths[number], headers)

        return float(np.mean(thread_map(score_one, range(len(gathers)), self.n_threads)))

    def _try_to_learn(self, gathers: list[Piece]) -> tuple[Any, list[Step]] | ValueError:
        """Fit a clone on a sample of gathers whose traces have one shape."""
        fitted, steps = make_steps(seeded_clone(self.estimator, self._seed))
        total = sum(gather.values.size for gather in gathers)
        try:
            learn(steps, gathers[:: max(total // _SAMPLE_SIZE, 1)], {}, False)
        except ValueError as error:
            return error
        return fitted, steps

    def _filter(self, gather: Piece, *after_each: Any) -> Outcome:
        if not gather.live_share:
            return Outcome(gather.values, {}, {})
        known = (chain for form, *chain in self._chains_ if form == gather.values.shape[1:])
        chain = next(known, None) or self._try_to_learn([gather])
        if isinstance(chain, ValueError):
            return Outcome(gather.values, {"in learning": reason(chain)}, {})
        return run_steps(chain[1], gather, *after_each)


def _fingerprint(gathers: list[Piece]) -> bytes:
    return fingerprint(*(gather.values for gather in gathers))


def is_list(X: Any) -> bool:
    """Tell whether `X` holds gathers as separate objects, and not as one array."""
    is_sequence = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
    return is_sequence and len(X) > 0 and _is_gather(X[0])


def offsets_of_each(offsets: Any, n_gathers: int) -> list[Any]:
    """Take offsets that are given once for all gathers, or in a list with an entry for each."""
    if not np.iterable(offsets) or all(np.ndim(entry) == 0 for entry in offsets):
        return [offsets] * n_gathers
    if len(each := list(offsets)) != n_gathers:
        raise ValueError(_OFFSETS_MISMATCH)
    return each


def _is_gather(item: Any) -> bool:
    return (
        is_instance(item, "obspy", "Stream")
        or len(getattr(item, "shape", ()) or np.shape(item)) > 1
    )


def _gathers(X: Any, offsets: Any, dt: float | None = None) -> list[Piece]:
    """Check a batch, a list or a single gather, and pair each gather with its offsets."""
    for container in X if is_list(X) else [X]:
        heeded_dt(container, dt)
    if is_list(X):
        arrays = [check_data(gather, f"X[{i}]") for i, gather in enumerate(X)]
    else:
        batch = check_data(X)
        arrays = list(batch) if batch.ndim > 2 else [batch]
    arrays = [array[0] if array.ndim > 2 and len(array) == 1 else array for array in arrays]
    if offsets is None:
        return [_piece(i, array, None) for i, array in enumerate(arrays)]
    pieces = []
    for number, own in enumerate(offsets_of_each(offsets, len(arrays))):
        shape = arrays[number].shape[:-1]
        if np.shape(own) not in (shape, (1, *shape)):
            raise ValueError(_OFFSETS_MISMATCH)
        pieces.append(_piece(number, arrays[number], np.asarray(own, float).reshape(shape)))
    return pieces


def _shaped_as(X: Any, result: Array) -> Any:
    """Give a result the axes of `X`, a channel axis included."""
    return as_given(result.reshape(np.shape(np.asarray(time_last(X)))), X)


def _laid_out_as(X: Any, y: Any) -> Any:
    """Move time last in clean gathers that have it where the noisy ones do."""
    if is_list(X) and is_list(y) and len(X) == len(y):
        return list(map(time_last, y, X))
    return time_last(y, X)


def _piece(number: int, values: Array, offsets: Array | None) -> Piece:
    return Piece(np.full(values.shape[:-1], number), values, f"gather {number}", offsets)
