"""What a running search does not tell its scorer: how it split the data, and the metadata."""

from typing import Any

import numpy as np

from skseis._core.callers import sklearn_calls, warn
from skseis._core.traits import traits_of
from skseis._reconstruct import working_steps


def check_split(estimator: Any) -> None:
    """Warn if a search has shuffled the traces, or split what must be fitted and run as one.

    A scorer is not told how its data was chosen, so this reads the search's own indices.
    """
    search = next(sklearn_calls("_fit_and_score"), {})
    if "train" not in search or "test" not in search or _takes_batches(estimator):
        return
    train, test = np.asarray(search["train"]), np.asarray(search["test"])
    if np.any(np.diff(test) != 1):
        warn(
            "The search scores traces that were drawn at random, as a halving search or a shuffled "
            "splitter draws them. They have lost their neighbours, so the scores mislead: use "
            "GridSearchCV or RandomizedSearchCV with cv=NoSplit(), on a slice of adjacent traces."
        )
    elif traits_of(estimator).refits and not np.array_equal(train, test):
        warn(
            f"What {type(estimator).__name__} learns describes only the traces that it was fitted "
            "on, and the best setting depends on their number, so scores on folds mislead: pass "
            "cv=skseis.model_selection.NoSplit()."
        )


def fit_metadata() -> dict[str, Any]:
    """Return what a search that does not split gave to ``fit``, without the names of the steps."""
    search = next(sklearn_calls("_fit_and_score"), {})
    if not np.array_equal(search.get("train", 0), search.get("test", 1)):
        return {}
    return {path.rpartition("__")[2]: v for path, v in (search.get("fit_params") or {}).items()}


def _takes_batches(estimator: Any) -> bool:
    return any(getattr(step, "_is_per_gather", False) for step in working_steps(estimator))
