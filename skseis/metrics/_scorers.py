"""Scorers for scikit-learn's searches. Greater is better."""

from typing import Any

from numpy.typing import ArrayLike

from skseis._checks.callers import warn
from skseis._checks.validation import check_data
from skseis._reconstruct import can_undo, reconstruct
from skseis._scoring.blind import judged_steps, stages_of
from skseis._scoring.chain import recorded_in, score_by, score_chain, score_gather
from skseis._scoring.sure import stein_risk
from skseis.exceptions import ScoreWarning
from skseis.metrics._leakage import net_removed_share

_BEYOND_RANDOM = {"wavelet": "deconvolves", "gaps": "fills dead traces"}


def blind_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score any estimator or Pipeline with no clean data, each step by a criterion that suits it.

    Parameters
    ----------
    estimator : fitted estimator
        A filter, a coder, or a ``Pipeline`` or search of them.
    X : array-like of shape (..., n_traces, n_samples)
        Noisy data, with time last.
    y : ignored
        Accepted so that scorers can be mixed.

    Returns
    -------
    float
        The share of the energy of `X` by which the error is estimated to fall. Doing nothing
        scores 0. For deconvolution it is the sparsity of the output.

    Warns
    -----
    ScoreWarning
        If a step does not say which noise it treats, or the traces seem shuffled.

    See Also
    --------
    sure_scorer, local_similarity_scorer : Judge random noise alone.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skseis import FXDeconvolution, HighPassFilter, datasets, metrics
    >>> shot = datasets.add_noise(datasets.make_marine_shot(random_state=0), 6, random_state=0)
    >>> noisy = datasets.add_swell(shot, -10, dt=0.004, random_state=0)
    >>> def score(hz):
    ...     chain = make_pipeline(HighPassFilter(0.004, cutoff=hz), FXDeconvolution())
    ...     return metrics.blind_scorer(chain.fit(noisy), noisy)
    >>> max([1, 9, 50], key=score)
    9
    """
    return score_chain(estimator, X, None, {})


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
    return score_by(score_gather, estimator, X, y)


def sure_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a denoiser's settings by Stein's unbiased risk estimate, with no clean data.

    The noise is taken to be that of `skseis.noise.estimate_noise`, with any hum and swell. One
    clone is fitted to `X`, and one to `X` with a little more random noise, so that noise kept by
    learning it is charged for too.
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
    local_similarity_scorer : Needs no level of the noise, and no further fits.

    Notes
    -----
    For a denoiser f, a draw b of the noise, of variance σ², and a step ε, the error is the mean of
    (X - f(X))² - σ² + 2 b (f(X + εb) - f(X)) / ε.

    References
    ----------
    Ramani, S., Blu, T. and Unser, M. (2008). Monte-Carlo SURE: a black-box optimization of
    regularization parameters for general denoising algorithms. IEEE Transactions on Image
    Processing, 17, 1540-1554.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> max([1, 20, 200], key=lambda rank: metrics.sure_scorer(EigensectionFilter(rank), noisy))
    20
    """
    _check_suits(estimator, "sure_scorer")
    return score_by(lambda fitted, gather, *_: -stein_risk(fitted, gather)[0], estimator, X)


def local_similarity_scorer(estimator: Any, X: ArrayLike, y: Any = None) -> float:
    """Score a denoiser by the energy that it removes, less a charge for leaked signal.

    The charge follows the local similarity of the removed part to its own neighbouring traces and
    to those of the output, along the events of `X`. It needs no further fit.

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
    Let c and s be the local correlations of the removed part r with itself and with the output, two
    traces away. The score is the sum of r² (1 - max(4 c, -1.5 c) - 6 s²) over the sum of X². If the
    noise is smeared across traces, the charge is max(9 c, -1.5 c), four traces away. The reward is
    never more than the fall in energy.

    Examples
    --------
    >>> from skseis import EigensectionFilter, datasets, metrics
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> filters = [EigensectionFilter(rank).fit(noisy) for rank in (1, 20, 200)]
    >>> max(filters, key=lambda fitted: metrics.local_similarity_scorer(fitted, noisy))
    EigensectionFilter(n_components=20)
    """
    _check_suits(estimator, "local_similarity_scorer")
    return score_by(_net_removed_share, estimator, X)


def _net_removed_share(estimator: Any, X: Any, _: Any, metadata: dict[str, Any]) -> float:
    data, output = check_data(X), reconstruct(estimator, X, **metadata)
    return net_removed_share(*recorded_in(data, data, output))


def _check_suits(estimator: Any, scorer: str) -> None:
    for kind, step in stages_of(judged_steps(estimator)):
        name = type(step).__name__
        if not kind and not can_undo(step):
            warn(
                f"{scorer} judges the removal of random noise, and {name} does not say which noise "
                "it treats. If it is another kind, the scores mislead: build the step on "
                "skseis.base.Filter, name the noise in its traits, and use blind_scorer.",
                ScoreWarning,
            )
        elif kind not in ("", "random"):
            warn(
                f"{scorer} judges the removal of random noise, but {name} "
                f"{_BEYOND_RANDOM.get(kind, 'removes coherent noise')}, so the scores mislead: use "
                "blind_scorer, or leave scoring unset.",
                ScoreWarning,
            )
