"""Scorers for scikit-learn's searches. Greater is better."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import make_pipeline

from skseis._core.callers import warn
from skseis._core.layout import time_last
from skseis._core.lineage import chain_before, unnoted
from skseis._core.nulls import null_samples, without_nulls
from skseis._core.typing import Array
from skseis._core.validation import check_data, check_pair
from skseis._reconstruct import reconstruct
from skseis.metrics._blind import blind_score, judged_steps, kind_of
from skseis.metrics._leakage import net_removed_share
from skseis.metrics._snr import snr
from skseis.metrics._splits import check_split, check_units, fit_metadata
from skseis.metrics._sure import stein_risk

_SNR_LIMIT = 60.0  # dB: an error of a thousandth, which no display shows
_BEYOND_RANDOM = {
    "coherent": "removes coherent noise",
    "wavelet": "deconvolves",
    "gaps": "fills dead traces",
}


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
        The ratio in dB, held between -60 and 60 so that a fold with no noise cannot decide a
        search. It is 0 where there is no signal.

    See Also
    --------
    snr : The ratio of two arrays.
    sure_scorer, local_similarity_scorer : Need no clean data.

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
    X, y = time_last(X), time_last(y, like=X)
    data, clean = check_pair(X, y, "X", "y")
    check_split(estimator, X)
    return _bounded_snr(data, clean, reconstruct(estimator, X, **fit_metadata(estimator, X)))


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

    See Also
    --------
    local_similarity_scorer : Needs no model of the noise, and no further fits.

    Notes
    -----
    For a denoiser f, a draw b of the noise, of variance σ², and a step ε, the error is the mean of
    (X - f(X))² - σ² + 2 b (f(X + εb) - f(X)) / ε.

    References
    ----------
    Ramani, S., Blu, T. and Unser, M. (2008). Monte-Carlo SURE: a black-box optimization of
    regularization parameters for general denoising algorithms. IEEE Transactions on Image
    Processing, 17(9), 1540-1554.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> max([1, 20, 200], key=lambda rank: metrics.sure_scorer(EigensectionFilter(rank), noisy))
    20
    """
    _check_suits(estimator, X, "sure_scorer")
    return -stein_risk(estimator, time_last(X))[0]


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

    See Also
    --------
    sure_scorer : More exact, where the noise is as its model says.
    leakage_map : Shows where signal leaked.

    Notes
    -----
    For the removed part r, and its local correlation c with its neighbours, the score is the sum
    of r² (1 - 2.5 max(c, 0)) over the sum of X². The reward is never more than the fall in energy.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> filters = [EigensectionFilter(rank).fit(noisy) for rank in (1, 20, 200)]
    >>> max(filters, key=lambda fitted: metrics.local_similarity_scorer(fitted, noisy))
    EigensectionFilter(n_components=20)
    """
    _check_suits(estimator, X, "local_similarity_scorer")
    X = time_last(X)
    data = check_data(X)
    output = reconstruct(estimator, X, **fit_metadata(estimator, X))
    return net_removed_share(*_recorded(data, data, output))


def own_score(estimator: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
    """Do the work of every estimator's ``score`` method."""
    estimator, X = whole_chain(estimator, X)
    with unnoted():
        check_split(estimator, X)
        metadata = fit_metadata(estimator, X) | metadata
        return score_gather(estimator, time_last(X), time_last(y, like=X), metadata)


def whole_chain(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the chain that ends in this estimator and has just made `X`, and its input."""
    steps, origin, is_whole = chain_before(estimator, X)
    if not is_whole:
        warn(
            f"The steps ahead of {type(estimator).__name__} are not all scored, since a step of "
            "another library hides their input or output. A search over them would mislead: apply "
            "that step before the search, or pass a scorer of skseis.metrics as scoring."
        )
    return make_pipeline(*steps, estimator) if steps else estimator, origin


def score_gather(estimator: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
    """Return the SNR if `y` is clean data, and the blind score if it is None or labels."""
    shape = check_data(X).shape
    if y is None or np.asarray(y).shape in {shape[:1], (shape[0], 1)} - {shape}:
        return blind_score(estimator, X, **metadata)
    data, clean = check_pair(X, y, "X", "y")
    if all(kind_of(step) != "wavelet" for step in judged_steps(estimator)):
        check_units(without_nulls(data), without_nulls(clean))
    return _bounded_snr(data, clean, reconstruct(estimator, X, **metadata))


def _bounded_snr(data: Array, clean: Array, output: Array) -> float:
    truth, estimate = _recorded(data, without_nulls(clean), output)
    return float(np.clip(snr(truth, estimate), -_SNR_LIMIT, _SNR_LIMIT)) if truth.any() else 0.0


def _check_suits(estimator: Any, X: Any, scorer: str) -> None:
    check_split(estimator, X)
    for step in judged_steps(estimator):
        if job := _BEYOND_RANDOM.get(kind_of(step)):
            warn(
                f"{scorer} judges the removal of random noise, but {type(step).__name__} {job}, so "
                "the scores mislead: leave scoring unset, and the estimator's own score is used."
            )


def _recorded(data: Array, *arrays: Array) -> tuple[Array, ...]:
    """Mute each of the `arrays` where `data` has null values."""
    nulls = null_samples(data)
    return arrays if nulls is None else tuple(array * ~nulls for array in arrays)
