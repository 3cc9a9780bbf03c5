import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import WeightedStack
from skseis._restore.stack.correlation import _DRIFT, kalman_reference
from skseis._restore.stack.gather import Gather
from skseis._restore.stack.variances import fit_noise
from skseis.datasets import make_gather, make_section
from skseis.metrics import snr
from tests.support import dtypes, misfit, random_array, scales, seeds
from tests.untidy import high_cut

SECTION = make_section((6, 300), n_events=40, random_state=0).astype(float)
SECTION /= SECTION.std()
NOISE = random_array((6, 20, 300))
LEVELS = np.exp(0.7 * random_array((6, 20, 1), 1))
UNEVEN = SECTION[:, None] + LEVELS * NOISE
ENHANCED = [{"weights": "correlation", "reference": name} for name in ("mean", "snr", "kalman")]
METHODS = [{}, {"weights": "equal"}, *ENHANCED]


def stack(X, **parameters):
    return WeightedStack(**parameters).fit_transform(X)


@given(st.sampled_from(METHODS), st.integers(1, 12), st.integers(1, 80), seeds, dtypes)
def test_equal_traces_stack_to_themselves_whatever_the_mutes(method, fold, length, seed, dtype):
    trace = random_array(length, seed, dtype)
    starts = np.random.default_rng(seed).integers(0, length + 1, (fold, 1))
    result = stack(trace * (np.arange(length) >= starts), **method)
    assert result.dtype == dtype
    np.testing.assert_allclose(result, trace * (np.arange(length) >= starts.min()), rtol=1e-5)


@settings(max_examples=20)
@given(st.sampled_from(METHODS), scales, dtypes)
def test_scaling_the_input_scales_the_output(method, scale, dtype):
    X = UNEVEN[:1].astype(dtype)
    assert misfit(stack(X * dtype(scale), **method) / scale, stack(X, **method)) < 1e-4


def test_equal_weights_give_the_mean_of_what_was_recorded():
    X = UNEVEN.copy()
    X[:, 3] = X[:, 10:, :50] = 0
    X[:, 5, 100:] = -999.25
    expected = np.nanmean(np.where((X == 0) | (X == -999.25), np.nan, X), axis=1)
    np.testing.assert_allclose(stack(X, weights="equal"), expected, atol=1e-12)


def test_the_default_comes_close_to_knowing_the_noise():
    best = np.average(UNEVEN, axis=1, weights=LEVELS**-2 * np.ones_like(UNEVEN))
    assert snr(SECTION, stack(UNEVEN)) > snr(SECTION, best) - 0.5


def test_even_noise_costs_next_to_nothing():
    X = SECTION[:, None] + NOISE
    assert snr(SECTION, stack(X)) > snr(SECTION, X.mean(axis=1)) - 0.15


@pytest.mark.parametrize("method", [{}, *ENHANCED], ids=str)
def test_noisy_traces_bursts_and_spikes_are_weighted_down(method):
    X = UNEVEN.copy()
    X[:, 2:5, 100:140] += 20 * NOISE[:, 2:5, :40]
    X[:, 7, 200] = 1e5 * LEVELS[:, 7, 0]
    assert snr(SECTION, stack(X, **method)) > snr(SECTION, UNEVEN.mean(axis=1)) + (
        2 if method else 4
    )


def test_traces_that_hold_only_hiss_do_not_take_over():
    X = SECTION[:, None] + 2 * NOISE
    X[:, :3] = 0.01 * NOISE[:, :3]
    assert np.vdot(stack(X), SECTION) / np.vdot(SECTION, SECTION) == pytest.approx(0.85, abs=0.04)


def test_amplitude_that_changes_with_offset_stacks_to_its_mean():
    X = SECTION[:, None] * np.linspace(2.5, -0.5, 20)[:, None] + 0.1 * NOISE
    assert snr(SECTION, stack(X)) > snr(SECTION, X.mean(axis=1))


def test_the_kalman_reference_is_the_best_estimate_of_a_random_walk_from_the_other_traces():
    gather = Gather(UNEVEN[0, :6, :40], 4)
    gains, variances = fit_noise(gather)
    signal = np.divide(*gather.sums(gains / variances, gains)) * gather.live
    drift, steps = _DRIFT * gather.local_mean(signal, signal)[0, 9], np.diff(np.eye(6), axis=0)
    for trace in range(6):
        weights = gains[:, 0] / variances[:, 9] * (np.arange(6) != trace)
        normal = np.diag(weights * gains[:, 0]) + steps.T @ steps / drift
        walk = np.linalg.solve(normal, weights * gather.pieces[:, 9, 0])
        assert kalman_reference(gather)[trace, 9, 0] == pytest.approx(walk[trace])


def test_lists_batches_threads_and_pickles_agree():
    model = WeightedStack(n_threads=3).fit(UNEVEN)
    expected = stack(UNEVEN, n_threads=1)
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.transform(UNEVEN.reshape(2, 3, 20, -1))[1], expected[3:])
    ragged = model.transform([UNEVEN[0], UNEVEN[1, :1], 0 * UNEVEN[2, :5]])
    np.testing.assert_allclose(ragged, [expected[0], UNEVEN[1, 0], np.zeros(300)])


def test_gathers_with_moveout_draw_a_warning():
    shot = make_gather((120, 600), n_events=30, random_state=0) + 0.01 * random_array((120, 600))
    with pytest.warns(UserWarning, match="corrected for moveout"):
        stack(shot)


@pytest.mark.parametrize(
    ("X", "parameters", "message"),
    [
        (UNEVEN, {"weights": "snr"}, "'variance', 'correlation'"),
        (UNEVEN, {"reference": "median"}, "'kalman'"),
        (UNEVEN, {"window_length": 0.08}, "whole number"),
        ([UNEVEN[0], UNEVEN[1, :, :200]], {}, "from 200 to 300 samples"),
        (UNEVEN * np.nan, {}, "NaN"),
    ],
)
def test_bad_input(X, parameters, message):
    with pytest.raises(ValueError, match=message):
        stack(X, **parameters)


ONE_GATHER = dict.fromkeys(
    [
        "check_methods_sample_order_invariance",
        "check_methods_subset_invariance",
        "check_transformer_data_not_an_array",
        "check_transformer_general",
    ],
    "a table is one gather, whose rows stack to one trace",
)


@parametrize_with_checks([WeightedStack()], expected_failed_checks=lambda _: ONE_GATHER)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("parameters", [{}, *ENHANCED])
def test_a_few_traces_that_fall_silent_do_not_take_over(parameters):
    X = SECTION[:, None] + 0.3 * NOISE
    X[:, ::4, :150] *= 1e-3
    assert snr(SECTION, stack(X, **parameters)) > snr(SECTION, X.mean(axis=1)) - 1


def test_a_wrongly_scaled_trace_does_not_set_the_amplitude():
    X = SECTION[:, None] + 0.3 * NOISE
    X[:, 7] *= 1000
    assert snr(SECTION, stack(X)) > 20


@pytest.mark.parametrize("clean", [None, SECTION], ids=["blind", "clean"])
def test_a_search_finds_the_better_weights(clean):
    search = GridSearchCV(WeightedStack(), {"weights": ["equal", "variance"]}, cv=2)
    assert search.fit(UNEVEN, clean).best_params_ == {"weights": "variance"}


def test_the_score_is_one_for_equal_traces_and_zero_for_noise():
    equal = SECTION[:, None].repeat(8, axis=1)
    equal[:, 1::2] = 0
    model = WeightedStack().fit(equal)
    assert model.score(equal) == pytest.approx(1)
    assert abs(model.score(NOISE)) < 0.1
    assert model.score(equal[:, :1]) == 0


def test_the_variances_are_not_too_low_at_a_low_fold():
    gather = Gather(SECTION[0] + 0.3 * NOISE[0, :3], 20)
    variances = fit_noise(gather)[1] * gather.scale**2
    assert 0.8 < np.median(variances) / 0.3**2 < 3


def ricker_gather(moveout):
    """Four noise-free events, late by up to `moveout` samples and fading with offset."""
    offsets = np.linspace(0, 1, 12)[:, None]
    times = np.array([40, 110, 170, 250])[:, None, None] + moveout * offsets**2
    phases = (np.pi * (np.arange(300) - times) / 10) ** 2
    return ((1 - 2 * phases) * np.exp(-phases)).sum(axis=0) * (1 - 0.5 * offsets)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_noise_free_wavelets_keep_their_flanks(method):
    trace = ricker_gather(0)[0]
    np.testing.assert_allclose(stack(np.tile(trace, (12, 1)), **method), trace, atol=1e-9)


@pytest.mark.parametrize("moveout", [0, 1.5, 4])
@pytest.mark.parametrize("mute", [0, 140])
def test_the_equal_stack_of_a_noise_free_gather_is_its_mean(moveout, mute):
    X = ricker_gather(moveout)
    X[8:, :mute] = 0
    expected = X.sum(axis=0) / np.where(np.arange(300) < mute, 8, 12)
    np.testing.assert_allclose(stack(X, weights="equal"), expected, atol=1e-6)


def test_a_filtered_mute_still_has_no_weight():
    live = np.arange(300) >= 8 * np.arange(20)[:, None]
    X = high_cut((SECTION[:, None] + 0.01 * NOISE) * live)
    assert snr(high_cut(SECTION), stack(X, weights="equal")) > snr(SECTION, X.mean(axis=1)) + 8
