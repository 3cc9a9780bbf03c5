"""Stein's unbiased risk estimate, by a Monte Carlo probe (Ramani, Blu and Unser, 2008)."""

from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from skseis._checks.parameters import seeded_clone
from skseis._checks.validation import check_data
from skseis._reconstruct import reconstruct
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.noise import estimate_noise

# In units of the noise level. A smaller step drowns in the scatter between two fits.
_PROBE_STEP = 0.3
# Every candidate meets one probe. With a seed such as 0 it could repeat a synthetic's own noise.
_PROBE_SEED = 1_981_061_135


def stein_risk(estimator: Any, X: Any) -> tuple[float, float]:
    """Return the estimated mean squared error after the estimator, and before it."""
    data = without_nulls(check_data(X))
    probe = estimate_noise(data).sample(_PROBE_SEED)
    # A table goes in as one, since a frozen step checks its column names.
    start: Any = np.multiply(X, 0) + data if hasattr(X, "iloc") else data
    output = clean_afresh(estimator, start)
    moved = clean_afresh(estimator, start + (_PROBE_STEP * probe).astype(data.dtype))
    noise, kept = np.mean(np.square(probe)), np.mean(probe * (moved - output)) / _PROBE_STEP
    return float(np.mean(np.square(data - output)) - noise + 2 * kept), float(noise)


def clean_afresh(estimator: Any, X: Any) -> Array:
    """Clean `X` with a clone fitted to it, seeded so that two fits differ by their data alone."""
    if not isinstance(estimator, FrozenEstimator):
        estimator = seeded_clone(getattr(estimator, "best_estimator_", estimator), 0).fit(X)
    return reconstruct(estimator, X).astype(float)
