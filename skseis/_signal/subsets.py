"""Choosing the part of the data to learn from."""

import numpy as np

from skseis._checks.parameters import check_int
from skseis._typing import Array


def sample_indices(length: int, count: int, rng: np.random.Generator) -> Array:
    """Return at most `count` distinct indices below `length`, sorted so that reads run forward."""
    if count >= length:
        return np.arange(length)
    return np.sort(rng.choice(length, count, replace=False, shuffle=False))


def training_rows(X: Array, max_samples: int | None, rng: np.random.Generator) -> Array:
    """Return at most `max_samples` random rows of `X`; all of them for None."""
    if max_samples is None or check_int(max_samples, "max_samples") >= len(X):
        return X
    return X[sample_indices(len(X), max_samples, rng)]
