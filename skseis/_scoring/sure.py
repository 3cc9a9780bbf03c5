"""Stein's unbiased risk estimate, by a Monte Carlo probe (Ramani, Blu and Unser, 2008)."""

from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from skseis._chains import links_of
from skseis._checks.callers import muting
from skseis._checks.validation import check_data
from skseis._reconstruct import fit_and_clean
from skseis._scoring.steady import SteadyNoise
from skseis._traces.amplitudes import keep_mutes, unit_scale
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.exceptions import SignalLossWarning
from skseis.noise import estimate_noise

# In units of the noise level. A smaller step drowns in the scatter between two fits.
_PROBE_STEP = 0.3
# All candidates get the same probe. A common seed such as 0 could repeat a synthetic's own noise.
_PROBE_SEED = 1_981_061_135


def stein_risk(estimator: Any, X: Any, **metadata: Any) -> tuple[float, float]:
    """Return the estimated mean squared error after the estimator, and before it.

    The signal is the data less its random noise, hum and swell, whichever the estimator treats.
    """
    data = without_nulls(check_data(X))
    scale = unit_scale(data)
    steady = SteadyNoise(data / scale)
    rest, given = steady.split(data / scale)
    probe = estimate_noise(keep_mutes(rest * scale, data) if steady else data).sample(_PROBE_SEED)
    # A table goes in as one, since a frozen step checks its column names.
    start: Any = np.multiply(X, 0) + data if hasattr(X, "iloc") else data
    output, moved = (
        clean_afresh(estimator, values, **metadata) / scale
        for values in (start, start + (_PROBE_STEP * probe).astype(data.dtype))
    )
    (probe, random), (kept, cells) = steady.split(probe / scale), steady.split(output)
    noise, passed = np.sum(probe**2), np.sum(probe * (moved - output)) / _PROBE_STEP
    after = np.sum((rest - kept) ** 2) - noise + 2 * passed + steady.error(cells, given, random)
    before = noise + steady.error(given, given, random)
    return float(after / data.size * scale**2), float(before / data.size * scale**2)


@muting(SignalLossWarning)  # a search tries such settings on purpose
def clean_afresh(estimator: Any, X: Any, **metadata: Any) -> Array:
    """Clean `X` with clones fitted to it, seeded so that two fits differ by their data alone."""
    for _, _, step in links_of(estimator, lambda step: hasattr(step, "inverse_transform")):
        is_search = hasattr(step, "best_estimator_") and not isinstance(step, FrozenEstimator)
        X, _ = fit_and_clean(step.best_estimator_ if is_search else step, X, **metadata)
    return np.asarray(X, float)
