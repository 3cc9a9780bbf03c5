import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import SeisletFilter
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.metrics import snr
from tests.support import MIXES_TRACES, misfit, random_array, seeds


@settings(max_examples=20)
@given(st.integers(4, 70), st.integers(1, 90), seeds)
def test_with_next_to_no_threshold_the_input_comes_back(n_traces, n_samples, seed):
    X = random_array((n_traces, n_samples), seed)
    assert misfit(SeisletFilter(noise=1e-4).fit_transform(X), X) < 1e-3
    np.testing.assert_array_equal(SeisletFilter(strength=0).fit_transform(X), X)


@pytest.mark.parametrize(
    ("clean", "noise", "least"),
    [
        (make_gather((90, 250), random_state=0), {}, 13),
        (make_section((400, 128), random_state=0), {"band": (8, 55), "dt": 0.004}, 11),
        (make_section((90, 200), random_state=0), {"growth": 4}, 11),
        (make_cube((16, 20, 80), random_state=0), {}, 11),
    ],
    ids=["gather", "coloured, in tiles", "growing", "cube"],
)
def test_noise_is_removed_blind(clean, noise, least):
    noisy = add_noise(clean, 0, random_state=0, **noise)
    model = SeisletFilter()
    result = model.fit_transform(noisy)
    assert snr(clean, result) > least
    assert misfit(model.transform(noisy), result) < 0.02


def test_a_steep_event_is_kept_as_well_as_a_flat_one():
    def decibels(dip):
        lags = np.arange(200) - 100 - dip * np.arange(-32, 32)[:, None]
        clean = np.cos(0.6 * lags) * np.exp(-((lags / 6) ** 2))
        return snr(clean, SeisletFilter().fit_transform(add_noise(clean, 0, random_state=0)))

    assert decibels(2.0) > decibels(0.0) - 3


def test_clean_data_is_kept():
    clean = make_gather((60, 200), random_state=0)
    assert snr(clean, SeisletFilter().fit_transform(clean)) > 35


def test_too_few_traces_are_left_alone():
    X = random_array((3, 100))
    with pytest.warns(UserWarning, match="needs 4 live traces"):
        np.testing.assert_array_equal(SeisletFilter().fit_transform(X), X)


def test_bad_input():
    X = random_array((8, 40))
    with pytest.raises(ValueError, match="strength=-1"):
        SeisletFilter(strength=-1).fit(X)
    with pytest.raises(ValueError, match="noise"):
        SeisletFilter(noise=None).fit(X)
    with pytest.raises(ValueError, match="fitted on 2"):
        SeisletFilter().fit(X).transform(X.reshape(2, 4, 40))


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([SeisletFilter()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


def test_the_edge_of_a_mute_is_not_taken_for_an_event():
    clean = make_section((64, 200), n_events=30, random_state=0)
    is_live = np.arange(200) >= 2 * np.arange(64)[:, None]
    result = SeisletFilter().fit_transform(add_noise(clean, 0, random_state=0) * is_live)
    assert snr(clean * is_live, result) > 12.35  # zeros in the mute would cost 0.7 dB
