"""Choosing the part of the data to learn from, or to look at."""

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


def around(trace: int, n_traces: int, count: int) -> slice:
    """Return so many traces around one, moved inward at the ends."""
    first = min(max(trace - count // 2, 0), max(n_traces - count, 0))
    return slice(first, first + count)


def with_offsets(X: Array, offsets: Array | None) -> list[tuple[Array, Array | None]]:
    """Return each gather of `X` with its offsets."""
    return [(X[i], None if offsets is None else offsets[i]) for i in np.ndindex(X.shape[:-2])]
