import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.drawn import draw
from skseis import CommonModeFilter
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import MIXES_TRACES, random_array, seeds
from tests.untidy import top_mute

EVENT = ricker(0.004 * (np.arange(400) - 100 - 2.0 * np.arange(64)[:, None]), 25)
EVENT /= EVENT.std()


def test_a_nearly_flat_coda_is_not_taken_with_the_common_mode():
    record = draw("earthquake", "common mode", 4)
    assert snr(record.random, CommonModeFilter().fit_transform(record.noisy)) > 13


@given(seeds, st.floats(0.3, 30), st.sampled_from([0.5, 1.0]), st.booleans())
def test_any_gains_under_a_crossing_event(seed, size, mean_gain, is_muted):
    gains = mean_gain + 0.4 * random_array(64, seed)
    live = top_mute(EVENT.shape) if is_muted else 1
    clean = (EVENT + 0.05 * random_array(EVENT.shape, seed + 1)) * live
    noisy = clean + size * np.outer(gains, random_array(400, seed + 2)) * live
    common = CommonModeFilter()
    assert snr(clean, common.fit_transform(noisy)) > 25
    assert abs(np.corrcoef(common.gains_, gains)[0, 1]) > 0.99


@given(seeds)
def test_data_without_a_common_mode_is_untouched(seed):
    X = EVENT + random_array(EVENT.shape, seed)
    np.testing.assert_array_equal(CommonModeFilter().fit_transform(X), X)


@pytest.mark.parametrize("size", [0, 0.3])
def test_a_nearly_flat_event_is_kept(size):
    event = ricker(0.004 * (np.arange(800) - 300 - 0.06 * np.arange(64)[:, None]), 25)
    clean = event / event.std() + 0.05 * random_array(event.shape)
    assert snr(clean, CommonModeFilter().fit_transform(clean + size * random_array(800, 1))) > 15


def test_a_burst_of_common_mode_is_removed():
    burst = random_array(400, 1) * np.where(np.abs(np.arange(400) - 330) < 20, 10, 0.3)
    clean = EVENT + 0.05 * random_array(EVENT.shape)
    noisy = clean + np.outer(1 + 0.4 * random_array(64, 2), burst)
    assert snr(clean, CommonModeFilter().fit_transform(noisy)) > 25


def test_frequencies_without_a_common_mode_are_spared():
    clean, tone = random_array((8, 800)), np.sin(0.2 * np.arange(800))
    removed = clean + 3 * tone - CommonModeFilter().fit_transform(clean + 3 * tone)
    above, whole = (np.abs(np.fft.rfft(X)[:, 100:]) ** 2 for X in (removed, clean))
    assert above.sum() < 0.03 * whole.sum()  # a plain mean takes an eighth


def test_too_few_traces_pass_through():
    with pytest.warns(UserWarning, match="passes through"):
        np.testing.assert_array_equal(CommonModeFilter().fit_transform(EVENT[:3]), EVENT[:3])


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([CommonModeFilter()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
