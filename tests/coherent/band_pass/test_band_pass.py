import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import BandPassFilter
from skseis.datasets import add_noise, make_section
from tests.support import misfit, random_array, seeds

DT = 0.004


@given(seeds, st.none() | st.floats(5, 20), st.floats(25, 110))
def test_it_is_a_butterworth_run_both_ways(seed, low, high):
    X = expected = random_array((3, 1200), seed)
    for corner, kind in (low, "high"), (high, "low"):
        if corner:
            sections = signal.butter(4, corner, kind, fs=1 / DT, output="sos")
            expected = signal.sosfiltfilt(sections, expected)
    result = BandPassFilter(DT, low=low, high=high).fit_transform(X)
    assert misfit(result[:, 300:-300], expected[:, 300:-300]) < 1e-3


def test_the_edge_of_a_mute_does_not_ring():
    wave = np.cos(2 * np.pi * 22 * DT * np.arange(500)) * (np.arange(500) > 100)
    assert misfit(BandPassFilter(DT, low=6, high=70).fit_transform([wave]), [wave]) < 0.01


@pytest.mark.parametrize(
    ("corners", "message"),
    [({"high": 125}, "Nyquist.*lower frequency"), ({"low": 40, "high": 8}, "lower corner as low")],
)
def test_bad_corners_are_refused(corners, message):
    with pytest.raises(ValueError, match=message):
        BandPassFilter(DT, **corners).fit(random_array((2, 50)))


def test_with_no_corner_it_says_so():
    X = random_array((2, 50))
    with pytest.warns(UserWarning, match="no corner"):
        np.testing.assert_array_equal(BandPassFilter(DT).fit_transform(X), X)


@parametrize_with_checks([BandPassFilter(DT, low=8, high=60)])
def test_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("high", [20, 45, 90])
def test_the_score_is_the_fall_in_error(high):
    clean = make_section((64, 300), random_state=0)
    noisy, model = add_noise(clean, 0, random_state=0), BandPassFilter(DT, low=4, high=high)
    fall = np.sum((noisy - clean) ** 2 - (model.fit_transform(noisy) - clean) ** 2)
    assert model.score(noisy) == pytest.approx(fall / np.sum(noisy**2), abs=0.07)
