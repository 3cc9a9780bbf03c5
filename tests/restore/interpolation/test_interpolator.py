import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import TraceInterpolator
from skseis._restore.interpolation.kriging import Kriger
from skseis._signal.balance import trace_gains
from skseis._signal.frames import Frames
from skseis.datasets import make_cube, make_gather
from skseis.metrics import snr
from tests.plane_waves import plane_waves, random_slices
from tests.support import MIXES_TRACES, dtypes, random_array, seeds

fill = TraceInterpolator().fit_transform


def without(X, traces):
    X = X.copy()
    X[traces] = 0
    return X


@settings(max_examples=20)
@given(st.sampled_from([(30, 40), (6, 7, 20), (1, 25, 9), (2, 5, 5, 16)]), seeds, dtypes)
def test_recorded_samples_are_untouched(shape, seed, dtype):
    dead = random_array(shape[:-1], seed) > 0.5
    X = without(random_array(shape, seed + 1, dtype), dead)
    result = fill(X)
    assert result.dtype == dtype
    assert np.isfinite(result).all()
    np.testing.assert_array_equal(result[~dead], X[~dead])


@given(seeds)
def test_the_prediction_is_that_of_kriging(seed):
    is_live = np.arange(9) % 3 != 1
    x = random_slices(9, 1, seed)[:, 0] * is_live
    prior = np.exp(random_array(18, seed, np.float32))
    C = np.fft.ifft(prior / prior.mean())[np.subtract.outer(np.arange(9), np.arange(9))]
    weights = np.linalg.solve(C[is_live][:, is_live] + 0.1 * np.eye(6), x[is_live])
    result = Kriger((9,), Frames(8, 8))._predict(
        x[:, None, None], is_live, prior[:, None, None], np.full((1, 1), 0.1)
    )
    np.testing.assert_allclose(result[~is_live, 0, 0], C[~is_live][:, is_live] @ weights, atol=1e-4)


@pytest.mark.parametrize(
    ("whole", "dead", "least"),
    [
        (make_gather((65, 200), random_state=0), np.r_[3:6, 11, 20:22, 30:50:3], 18),
        (plane_waves((65, 256), [3, 1]), np.s_[1::2], 18),
        (plane_waves((128, 128), [0.2, -0.3]), np.s_[44:84], 12),
        (make_cube((13, 14, 64), random_state=0), np.s_[1::2], 15),
        (plane_waves((20, 20, 64), [0.2, -0.3]), np.s_[6:14, 6:14], 20),
    ],
    ids=["scattered", "aliased", "wide gap", "every second line", "hole"],
)
def test_gaps_are_filled(whole, dead, least):
    assert snr(whole[dead], fill(without(whole, dead))[dead]) > least


def test_mutes_run_across_a_gap():
    traces, times = np.indices((40, 200))
    live = (times >= 10 + 2 * traces) & (times < 190 - traces) & (np.abs(times - 120) > 8)
    whole = (plane_waves(live.shape, [0.5]) + 0.01) * live
    np.testing.assert_array_equal(fill(without(whole, np.r_[5, 20:26])) != 0, live)


def test_nothing_is_filled_outside_the_outline():
    survey = without(random_array((10, 10, 30)), np.s_[:4, :4])
    np.testing.assert_array_equal(fill(without(survey, (6, 6))) != 0, survey != 0)
    line = without(random_array((20, 30)), np.r_[:3, 18:20])
    np.testing.assert_array_equal(fill(line), line)


def test_a_trace_of_nulls_is_dead():
    X = plane_waves((30, 100), [0.4])
    holed = X.copy()
    holed[12] = -999.25
    assert snr(X[12:13], fill(holed)[12:13]) > 25


def test_a_gap_too_wide_stays_dead():
    X = without(random_array((120, 30)), np.r_[5, 20:100])
    with pytest.warns(UserWarning, match="left 80 traces dead"):
        assert np.flatnonzero(~fill(X).any(axis=1)).tolist() == list(range(20, 100))


def test_with_no_dead_trace_the_input_comes_back():
    X = random_array((3, 30))
    np.testing.assert_array_equal(fill(X), X)
    assert fill(X) is not X


@pytest.mark.parametrize("live", [[], [0, 50, 99], [0, 30, 60, 99]])
def test_almost_no_live_trace_is_refused(live):
    with pytest.raises(ValueError, match="too few to interpolate"):
        fill(without(random_array((100, 30)), np.delete(np.arange(100), live)))


@pytest.mark.parametrize(("window", "message"), [(2, "too narrow"), (40, "too large")])
def test_a_window_that_cannot_work_is_refused(window, message):
    with pytest.raises(ValueError, match=message):
        TraceInterpolator(window_shape=window).fit_transform(without(random_array((40, 40, 8)), 5))


def test_loud_near_traces_do_not_swamp_the_rest():
    whole = plane_waves((40, 100), [0.5]) * (1 + np.arange(40.0)[:, None]) ** -2
    dead = np.r_[6, 12, 13, 25]
    assert all(snr(whole[[i]], fill(without(whole, dead))[[i]]) > 15 for i in dead)


def test_the_score_tells_whether_traces_can_be_predicted():
    waves, noise = plane_waves((60, 100), [0.4]), random_array((60, 100))
    model, dead = TraceInterpolator().fit(waves), np.s_[5:50:4]
    assert model.score(without(waves, dead)) > 0.1 + model.score(without(noise, dead))


@parametrize_with_checks([TraceInterpolator()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_sound_trace_between_two_faint_ones_is_not_turned_up():
    X = random_array((20, 200), 0)
    X[[9, 11]] *= 1e-4
    assert trace_gains(X)[10, 0] == pytest.approx(1, abs=0.2)


def test_the_empty_nodes_of_a_field_cube_are_filled_at_the_level_of_the_rest(field_data):
    cube = np.load(field_data / "field" / "cube_missing_nodes.npy")
    assert fill(cube).std(axis=-1).max() < 1.5 * cube.std(axis=-1).max()
