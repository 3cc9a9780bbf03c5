"""The score of a fitted estimator or chain: against clean data if there is any, or else blind."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skseis._chains import joined, working_steps
from skseis._checks.axes import time_last
from skseis._checks.callers import muting
from skseis._checks.validation import check_data, check_pair
from skseis._reconstruct import reconstruct
from skseis._scoring.blind import blind_score, past_preparation
from skseis._scoring.splits import check_split, fit_metadata
from skseis._signal.snr import snr
from skseis._traces.nulls import null_samples, without_nulls
from skseis._traits import traits_of
from skseis._typing import Array
from skseis.exceptions import SignalLossWarning

# Scores a fitted estimator on one gather, given its clean copy or None, and its headers.
Judge = Callable[[Any, Any, Any, dict[str, Any]], float]

_SNR_LIMIT = 60.0  # dB: an error of a thousandth, which no display shows


def score_chain(chain: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
    """Do the work of every estimator's ``score``, and of `blind_scorer`."""
    thawed, steps = working_steps(chain), working_steps(chain, thaw=False)
    if thawed and traits_of(thawed[-1]).role in ("gathers", "stack"):
        return thawed[-1]._score_chain(thawed, X, y, metadata)
    y = None if are_labels(y, X) else time_last(y, like=X)
    rest, X = past_preparation(steps, X, metadata) if y is None else _in_shape_of(y, steps, X)
    if len(rest) < len(steps):
        chain = joined(rest)
    check_split(chain, X)
    return score_gather(chain, time_last(X), y, fit_metadata(chain, X) | metadata)


def score_by(judge: Judge, estimator: Any, X: Any, y: Any = None) -> float:
    """Do the work of a named scorer. Under `PerGather` it is the mean over the gathers."""
    steps = working_steps(estimator)
    if steps and traits_of(steps[-1]).role == "gathers":
        return steps[-1]._score_chain(steps, X, y, {}, judge)
    X, y = time_last(X), time_last(y, like=X)
    check_split(estimator, X)
    return judge(estimator, X, y, fit_metadata(estimator, X))


@muting(SignalLossWarning)  # a search tries such settings on purpose
def score_gather(estimator: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
    """Return the SNR against `y`, held within ±60 dB, or the blind score if `y` is None."""
    if y is None:
        return blind_score(estimator, X, **metadata)
    data, clean = check_pair(X, y, "X", "y")
    truth, estimate = recorded_in(data, without_nulls(clean), reconstruct(estimator, X, **metadata))
    return float(np.clip(snr(truth, estimate), -_SNR_LIMIT, _SNR_LIMIT)) if truth.any() else 0.0


def recorded_in(data: Array, *arrays: Array) -> tuple[Array, ...]:
    """Mute each of the `arrays` where `data` has null values."""
    nulls = null_samples(data)
    return arrays if nulls is None else tuple(array * ~nulls for array in arrays)


def are_labels(y: Any, X: Any) -> bool:
    """Tell whether `y` is no clean data: it is None, or has one value for each row of `X`."""
    if y is None:
        return True
    shape = np.asarray(y).shape
    n_rows = len(X) if isinstance(X, list | tuple) else np.asarray(X).shape[0]
    return shape == (n_rows,) or (shape == (n_rows, 1) and shape != check_data(X).shape)


def _in_shape_of(y: Any, steps: list[Any], X: Any) -> tuple[list[Any], Any]:
    """Run the steps, such as a crop or a stack, that give the data the shape of the clean data."""
    shape, data = np.asarray(y).shape, X
    for index, step in enumerate(steps):
        if _shape(time_last(data)) == shape:
            return steps[index:], data
        if step is not steps[-1]:
            data = step.transform(data)
    return steps, X


def _shape(X: Any) -> tuple[int, ...] | None:
    try:
        return np.asarray(X).shape
    except ValueError:  # gathers of different sizes
        return None
