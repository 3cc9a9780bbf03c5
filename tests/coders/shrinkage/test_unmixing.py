import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kurtosis, skew
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from skseis._coders.shrinkage.negentropy import MEASURES, gram_charlier, nonpolynomial
from skseis._coders.shrinkage.unmixing import newton_step, unmix, whiten
from tests.support import random_array, seeds

measures = st.sampled_from(list(MEASURES.values()))


def mixed_sources(seed, n_samples=4000):
    """Heavy-tailed, flat and skewed sources of unit variance, and a matrix to mix them."""
    rng = np.random.default_rng(seed)
    draws = [draw(size=n_samples) for draw in (rng.laplace, rng.uniform, rng.exponential)]
    sources = np.column_stack(draws)
    left, _, right = np.linalg.svd(rng.standard_normal((3, 3)))
    return sources / sources.std(axis=0), (left * [2, 1.4, 1]) @ right


def run(X, measure=nonpolynomial, **options):
    options = {"max_iter": 200, "tol": 1e-7, **options}
    return unmix(X, measure, rng=np.random.default_rng(0), **options)


def crosstalk(product):
    """How far a matrix is from a permutation with signs and scales."""
    sizes = np.abs(product)
    assert sorted(sizes.argmax(axis=1)) == list(range(len(sizes)))
    ordered = np.sort(sizes, axis=1)
    return np.max(ordered[:, -2] / ordered[:, -1])


@given(seeds, measures)
def test_sources_are_recovered_up_to_order_and_sign(seed, measure):
    sources, mixing = mixed_sources(seed)
    assert crosstalk(run(sources @ mixing.T, measure).matrix @ mixing) < 0.12


@pytest.mark.parametrize("seed", range(3))
def test_same_sources_as_scikit_learn(seed):
    sources, mixing = mixed_sources(seed)
    X = sources @ mixing.T
    theirs = FastICA(fun="exp", tol=1e-10, random_state=0).fit(X)
    assert crosstalk(run(X).matrix @ theirs.mixing_) < 2e-3


@pytest.mark.parametrize("measure", MEASURES.values())
def test_gaussian_moments_remove_the_bias_of_noise(measure):
    sources, mixing = mixed_sources(0, 200_000)
    noise_std = np.array([0.7, 0.1, 0.4])
    X = sources @ mixing.T + noise_std * random_array(sources.shape)
    aware, unaware = (
        crosstalk(run(X, measure, noise_covariance=covariance).matrix @ mixing)
        for covariance in (np.diag(noise_std**2), None)
    )
    assert aware < min(0.03, unaware / 2)


@given(seeds, st.floats(0, 100))
def test_whitening_survives_any_claim_of_noise(seed, noise_variance):
    covariance = np.cov(random_array((4, 30), seed))
    whitener, noise = whiten(covariance, noise_variance * np.eye(4))
    np.testing.assert_allclose(whitener @ covariance @ whitener.T, np.diag(1 + noise), atol=1e-9)


def test_gram_charlier_is_made_of_skewness_and_kurtosis():
    sources, _ = mixed_sources(0)
    Z = sources - sources.mean(axis=0)
    distances, _ = newton_step(Z, np.eye(3), np.zeros(3), gram_charlier)
    np.testing.assert_allclose(distances**2 / 2, skew(Z) ** 2 / 12 + kurtosis(Z) ** 2 / 48)


@given(seeds, measures)
def test_each_measure_gives_its_own_derivatives(seed, measure):
    Y, step = random_array((2, 50), seed), 1e-6
    for below, at, above in zip(*(measure(Y + shift) for shift in (-step, 0, step)), strict=True):
        np.testing.assert_allclose((above[0] - below[0]) / (2 * step), at[1].sum(1), atol=1e-5)
        np.testing.assert_allclose((above[1] - below[1]).sum(1) / (2 * step), at[2], atol=1e-5)


def test_gaussian_sources_still_converge():
    assert run(random_array((2000, 12)), tol=1e-4).n_iter < 200


def test_no_convergence_warns_and_stays_finite():
    sources, mixing = mixed_sources(0)
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        assert np.isfinite(run(sources @ mixing.T, max_iter=1).matrix).all()
