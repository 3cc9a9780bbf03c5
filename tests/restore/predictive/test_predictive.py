import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import PredictiveDeconvolver
from skseis.datasets import add_reverberation
from skseis.metrics import snr
from tests.support import misfit, random_array, seeds
from tests.untidy import top_mute

DT = 0.004
WAVELET = np.poly([0.7j, -0.7j, -0.5, 0.6]).real  # of minimum phase, as its zeros show


def reflections(seed):
    return signal.lfilter(WAVELET, 1, random_array((16, 1000), seed))


@given(seeds, st.floats(0.3, 0.9), st.floats(0.2, 2.5))
def test_spiking_undoes_a_minimum_phase_wavelet(seed, radius, angle):
    poles = [1, -2 * radius * np.cos(angle), radius**2]
    spikes, model = random_array((16, 1000), seed), PredictiveDeconvolver(DT, length=0.04)
    assert snr(spikes, model.fit_transform(signal.lfilter([1], poles, spikes))) > 18
    assert misfit(model.wavelet_, signal.lfilter([1], poles, signal.unit_impulse(11))) < 0.15


@given(seeds, st.floats(0.06, 0.18), st.floats(0.3, 0.8))
def test_a_gap_keeps_the_wavelet_and_removes_the_ringing(seed, period, coefficient):
    clean = reflections(seed)
    ringing = add_reverberation(clean, dt=DT, period=period, coefficient=coefficient)
    assert snr(clean, PredictiveDeconvolver(DT, gap=0.04).fit_transform(ringing)) > 17


def test_the_late_part_of_a_muted_ungained_record_is_cleaned_too():
    live, fading = top_mute((16, 1000)), (0.1 + np.linspace(0, 1, 1000)) ** -3
    clean = reflections(0) * live
    result = PredictiveDeconvolver(DT, gap=0.04).fit_transform(
        add_reverberation(clean, dt=DT) * fading
    )
    assert snr(clean, result / fading) > 13


def test_reflections_that_do_not_ring_stay():
    clean = np.repeat(reflections(0)[:1], 16, axis=0)
    assert misfit(PredictiveDeconvolver(DT, gap=0.04).fit_transform(clean), clean) < 0.02


def test_a_gap_longer_than_the_trace_is_refused():
    with pytest.raises(ValueError, match=r"longer than a trace.*in seconds"):
        PredictiveDeconvolver(DT, gap=24).fit(reflections(0))


@parametrize_with_checks(
    [PredictiveDeconvolver(DT, length=DT, n_traces=1)],
    expected_failed_checks=lambda _: {"check_fit2d_1feature": "one sample predicts nothing"},
)
def test_scikit_learn(estimator, check):
    check(estimator)
