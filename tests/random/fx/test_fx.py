import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import FXDeconvolution
from skseis._random.fx.prediction import Predictor
from skseis.datasets import add_noise, make_cube, make_section
from skseis.metrics import snr
from tests.plane_waves import plane_waves, random_slices
from tests.support import MIXES_TRACES, random_array, seeds


def predict_slowly(x, reach, damping):
    """Regress each corner of a box on the rest, and the opposite corner on their conjugates."""
    boxes = np.lib.stride_tricks.sliding_window_view(
        np.arange(x.size).reshape(x.shape), [n + 1 for n in reach]
    )
    x, total, counts = x.ravel(), np.zeros(x.size, complex), np.zeros(x.size)
    for step in [1, -1][: len(reach)]:
        rows = boxes[..., ::step].reshape(-1, math.prod(n + 1 for n in reach))
        equations = np.vstack([x[rows], x[rows[:, ::-1]].conj()])
        A, b = equations[:, 1:], equations[:, 0]
        gram, side = A.conj().T @ A, A.conj().T @ b
        error = np.linalg.lstsq(A, b, rcond=None)[1][0]
        predicted = A @ np.linalg.solve(gram + damping * error * np.eye(len(gram)), side)
        for targets, values in zip(
            (rows[:, 0], rows[:, -1]),
            (predicted[: len(rows)], predicted[len(rows) :].conj()),
            strict=True,
        ):
            total[targets] += values
            counts[targets] += 1
    return total / counts


@given(st.sampled_from([((12,), (3,)), ((9,), (1,)), ((6, 7), (2, 2)), ((5, 8), (1, 2))]), seeds)
def test_prediction_agrees_with_least_squares(sizes, seed):
    window, reach = sizes
    slices = random_slices(math.prod(window), 3, seed)
    expected = [predict_slowly(x.reshape(window), reach, 0.3) for x in slices.T]
    np.testing.assert_allclose(Predictor(window, reach, 0.3)(slices).T, expected, atol=2e-3)


@given(st.sampled_from([(48, 128), (12, 14, 96)]), st.integers(1, 3), seeds)
def test_a_few_plane_waves_pass_unchanged(shape, n_dips, seed):
    dips = np.random.default_rng(seed).uniform(-0.7, 0.7, (n_dips, len(shape) - 1))
    X = plane_waves(shape, dips, seed)
    assert snr(X, FXDeconvolution().fit_transform(X)) > 27


@pytest.mark.parametrize("make", [make_section, make_cube])
def test_noise_is_removed(make):
    clean = make(random_state=0)
    assert snr(clean, FXDeconvolution().fit_transform(add_noise(clean, 0, random_state=0))) > 9


def test_the_window_grows_with_finer_sampling():
    clean = signal.resample_poly(make_section((48, 256), random_state=0), 8, 1, axis=-1)
    assert FXDeconvolution().fit(add_noise(clean, 5, random_state=0)).window_shape_[-1] >= 128


def test_dead_traces_take_little_from_their_neighbours():
    X = plane_waves((48, 128), [0.5, -0.3])
    X[[10, 17, 18, 30, 36]] = 0
    assert snr(X, FXDeconvolution().fit_transform(X)) > 25


def test_leading_axes_are_a_batch():
    X = random_array((2, 6, 7, 40))
    for cube, result in zip(X, FXDeconvolution().fit_transform(X), strict=True):
        np.testing.assert_allclose(result, FXDeconvolution().fit_transform(cube), atol=1e-5)


def test_a_small_array_shrinks_the_window_and_the_filter():
    for shape in itertools.product([1, 2, 3, 7], [3, 4], [1, 9]):
        model = FXDeconvolution()
        assert model.fit_transform(random_array(shape)).shape == shape
        assert model.window_shape_[:-1] == shape[shape[0] == 1 : 2]


def test_too_few_traces_are_left_alone():
    with pytest.warns(UserWarning, match="too few traces"):
        result = FXDeconvolution().fit_transform(random_array((2, 50)))
    np.testing.assert_array_equal(result, random_array((2, 50)))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"filter_length": 11}, "shorter filter_length"),
        ({"filter_length": 5, "window_shape": (8, 32)}, "larger window_shape"),
        ({"filter_length": 0}, "whole number"),
        ({"damping": -1}, "at least 0"),
        ({"window_shape": (8, 8, 8)}, "2 axes"),
    ],
)
def test_bad_parameters_name_the_remedy(parameters, message):
    with pytest.raises(ValueError, match=message):
        FXDeconvolution(**parameters).fit(random_array((20, 50)))


@pytest.mark.filterwarnings("ignore:FXDeconvolution left")
@parametrize_with_checks([FXDeconvolution()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_step_in_level_between_traces_is_kept():
    X = plane_waves((64, 96), [0.4]) * np.where(np.arange(64) < 30, 1, 30)[:, None]
    assert snr(X[:30], FXDeconvolution().fit_transform(X)[:30]) > 20
