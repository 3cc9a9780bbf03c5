"""Scorers for scikit-learn's searches. Greater is better."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.frozen import FrozenEstimator

from skseis._core.nulls import null_samples, without_nulls
from skseis._core.parameters import seeded_clone
from skseis._core.typing import Array
from skseis._core.validation import check_data, check_pair
from skseis._reconstruct import reconstruct
from skseis.metrics._leakage import net_removed_share
from skseis.metrics._snr import snr
from skseis.noise import estimate_noise

# In units of the noise level. A smaller step drowns in the scatter between two fits.
_PROBE_STEP = 0.3
# Every candidate meets one probe. With a seed such as 0 it could repeat a synthetic's own noise.
_PROBE_SEED = 1_981_061_135


def snr_scorer(estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
    """Score a denoiser by the signal-to-noise ratio of its output, given the clean data.

    Parameters
    ----------
    estimator : fitted estimator
        Anything that `skseis.reconstruct` takes.
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    y : array-like of the same shape
        The clean data.

    Returns
    -------
    float
        The ratio in dB.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> clean = datasets.make_section(random_state=0)
    >>> noisy = datasets.add_noise(clean, snr=0, random_state=0)
    >>> metrics.snr_scorer(EigensectionFilter().fit(noisy), noisy, clean) > 5
    True
    """
    if y is None:
        raise ValueError(
            "snr_scorer needs the clean data as y, as in search.fit(noisy, clean). "
            "Without clean data, use sure_scorer or local_similarity_scorer."
        )
    data, clean = check_pair(X, y, "X", "y")
    return snr(*_recorded(data, without_nulls(clean), reconstruct(estimator, X)))


def sure_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a denoiser's settings by Stein's unbiased risk estimate, with no clean data.

    The noise is taken to be that of `skseis.noise.estimate_noise`. One clone is fitted to `X`, and
    one to `X` with a little more such noise, so that noise kept by learning it is charged for too.
    To score what an estimator learned elsewhere, wrap it in ``sklearn.frozen.FrozenEstimator``.

    Parameters
    ----------
    estimator : estimator
        Anything that `skseis.reconstruct` takes. It is left as it is.
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    y : ignored
        Accepted so that scorers can be mixed.

    Returns
    -------
    float
        Minus the estimated mean squared error, in the squared units of the data.

    Notes
    -----
    For a denoiser f, a draw b of the noise, of variance σ², and a step ε, the error is the mean of
    (X - f(X))² - σ² + 2 b (f(X + εb) - f(X)) / ε.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> max([1, 20, 200], key=lambda rank: metrics.sure_scorer(EigensectionFilter(rank), noisy))
    20
    """
    data = without_nulls(check_data(X))
    probe = estimate_noise(data).sample(_PROBE_SEED)
    # A table goes in as one, since a frozen step checks its column names.
    start: Any = np.multiply(X, 0) + data if hasattr(X, "iloc") else data
    output = _clean_afresh(estimator, start)
    moved = _clean_afresh(estimator, start + (_PROBE_STEP * probe).astype(data.dtype))
    noise_kept = np.mean(probe * (moved - output)) / _PROBE_STEP
    return -float(np.mean(np.square(data - output)) - np.mean(np.square(probe)) + 2 * noise_kept)


def local_similarity_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a denoiser by the energy that it removes, less a charge for leaked signal.

    The charge follows the local similarity of the removed part to its own neighbouring traces,
    along the events of `X`. It needs no clean data, and no model of the noise.

    Parameters
    ----------
    estimator : fitted estimator
        Anything that `skseis.reconstruct` takes.
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    y : ignored
        Accepted so that scorers can be mixed.

    Returns
    -------
    float
        A share of the energy of `X`. Doing nothing scores 0, and removing the signal less.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> filters = [EigensectionFilter(rank).fit(noisy) for rank in (1, 20, 200)]
    >>> max(filters, key=lambda fitted: metrics.local_similarity_scorer(fitted, noisy))
    EigensectionFilter(n_components=20)
    """
    data = check_data(X)
    return net_removed_share(*_recorded(data, data, reconstruct(estimator, X)))


def _recorded(data: Array, *arrays: Array) -> tuple[Array, ...]:
    """Mute each of the `arrays` where `data` has null values."""
    nulls = null_samples(data)
    return arrays if nulls is None else tuple(array * ~nulls for array in arrays)


def _clean_afresh(estimator: Any, X: Any) -> Array:
    """Clean `X` with a clone fitted to it, seeded so that two fits differ by their data alone."""
    if not isinstance(estimator, FrozenEstimator):
        estimator = seeded_clone(getattr(estimator, "best_estimator_", estimator), 0).fit(X)
    return reconstruct(estimator, X).astype(float)
