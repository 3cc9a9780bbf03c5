import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.random_projection import GaussianRandomProjection
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import EigensectionFilter, WindowedFilter, reconstruct
from skseis.base import Filter, Traits
from skseis.datasets import add_noise, make_gather
from skseis.metrics import snr
from tests.support import MIXES_TRACES, dtypes, misfit, random_array


class Mean(Filter):
    """Replaces everything with the mean of what it was fitted to."""

    def _traits(self):
        return Traits(guarded=False)

    def _fit(self, X):
        self.mean_ = X.mean()

    def _transform(self, X):
        return np.full_like(X, self.mean_)


@st.composite
def tilings(draw):
    shape = draw(st.lists(st.integers(1, 9), min_size=2, max_size=3))
    window_shape = [draw(st.integers(2, 11)) for _ in shape]
    return shape, window_shape, [draw(st.integers(0, length - 1)) for length in window_shape]


@given(tilings(), dtypes)
def test_an_identity_filter_returns_the_input(tiling, dtype):
    shape, window_shape, overlap = tiling
    X = random_array(shape, dtype=dtype)
    result = WindowedFilter(FunctionTransformer(), window_shape, overlap=overlap).fit_transform(X)
    assert result.dtype == dtype
    assert misfit(result, X) < 5 * np.finfo(dtype).eps


def test_each_window_of_the_transformed_data_gets_its_own_fit():
    model = WindowedFilter(Mean(), (2, 3), overlap=0).fit(random_array((2, 9)))
    X = random_array((4, 9), seed=1)
    means = X.reshape(2, 2, 3, 3).mean(axis=(1, 3))
    np.testing.assert_allclose(model.transform(X), np.kron(means, np.ones((2, 3))))


def test_windows_blend_with_no_seam():
    ramp = np.arange(1.0, 257)[None]
    steps = np.diff(WindowedFilter(Mean(), 64).fit_transform(ramp))
    assert 0 <= steps.min() + 1e-9 < steps.max() < 2  # the means of neighbours lie 32 apart


def test_one_window_is_the_estimator_itself():
    X = random_array((10, 12))
    expected = reconstruct(PCA(2).fit(X), X)
    np.testing.assert_allclose(WindowedFilter(PCA(2), 100).fit_transform(X), expected)


def test_a_frozen_estimator_is_not_refitted():
    frozen = FrozenEstimator(Mean().fit(np.full((1, 4), 7.0)))
    np.testing.assert_allclose(WindowedFilter(frozen, 4).fit_transform(random_array((6, 9))), 7)


def test_local_svd_beats_the_global_one_on_curved_events():
    clean = make_gather(random_state=0)
    noisy = add_noise(clean, 0.0, random_state=0)
    local = WindowedFilter(EigensectionFilter(), (16, 32)).fit_transform(noisy)
    assert snr(clean, local) > snr(clean, EigensectionFilter().fit_transform(noisy)) + 3


def test_an_unseeded_estimator_repeats_on_any_number_of_threads():
    X = random_array((24, 24))
    steps = make_pipeline(GaussianRandomProjection(3))
    model = WindowedFilter(steps, 16, n_threads=1).fit(X)
    np.testing.assert_array_equal(model.transform(X), model.set_params(n_threads=3).transform(X))
    assert steps[-1].random_state is None


def test_mutes_stay_zero():
    X = random_array((8, 40))
    X[:, :21] = X[5] = 0
    model = WindowedFilter(Mean(), (4, 8))
    np.testing.assert_array_equal(model.fit_transform(X) == 0, X == 0)
    assert model.estimator_.mean_ != 0
    assert not model.fit_transform(0 * X).any()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"window_shape": 0}, "window_shape=0"),
        ({"window_shape": (4, 4, 4)}, "3 entries but the data has 2 axes"),
        ({"overlap": 0.5}, "overlap=0.5"),
        ({"overlap": (1, 4)}, "shorter than the window"),
        ({"estimator": Mean}, "pass an instance"),
        ({"estimator": np.median}, "pass an instance"),
        ({"estimator": PCA(5)}, r"window of shape \(4, 4\)"),
    ],
)
def test_bad_parameters(parameters, message):
    model = WindowedFilter(**{"estimator": Mean(), "window_shape": 4, **parameters})
    with pytest.raises(ValueError, match=message):
        model.fit(random_array((10, 10)))


@parametrize_with_checks(
    [WindowedFilter(Mean(), 16)], expected_failed_checks=lambda _: MIXES_TRACES
)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
