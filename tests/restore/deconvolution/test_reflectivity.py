import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from skseis import BandedICADeconvolver
from skseis._restore.deconvolution import reflectivity
from skseis._restore.deconvolution.reflectivity import sparse_reflectivity
from skseis.datasets import add_noise, make_sparse_traces
from tests.support import dtypes, misfit, scales

TRACES, SPIKES, WAVELET = make_sparse_traces((20, 400), random_state=0)
DAMPING = np.full(63, 0.01)


def likeness(a, b):
    overlap = np.abs(signal.correlate(a.ravel(), b.ravel())).max()
    return overlap / np.linalg.norm(a) / np.linalg.norm(b)


@given(st.integers(0, 199), scales, st.sampled_from([-1, 1]), dtypes)
def test_an_event_becomes_one_spike_of_its_height(time, scale, sign, dtype):
    wavelet = WAVELET / WAVELET[np.abs(WAVELET).argmax()]
    spike = sign * scale * np.eye(1, 200, time)
    event = np.convolve(spike[0], wavelet)[wavelet.argmax() :][:200] + 1e-6 * scale
    found = sparse_reflectivity(event[None].astype(dtype), wavelet, DAMPING, 1)
    assert misfit(found, spike) < 0.05


@pytest.mark.parametrize("kind", ["mixed", "ricker", "berlage"])
def test_it_beats_the_inverse_filter(kind):
    traces, spikes, _ = make_sparse_traces((12, 500), wavelet=kind, random_state=1)
    noisy = add_noise(traces, 10, random_state=1)
    model = BandedICADeconvolver(31, random_state=0).fit(noisy)
    inverse = model.transform(noisy)
    sparse = model.set_params(reflectivity="sparse").transform(noisy)
    assert likeness(sparse, spikes) > likeness(inverse, spikes) + 0.1
    assert np.mean(sparse != 0) < 0.15


def test_allowing_for_error_makes_up_for_a_wrong_phase(monkeypatch):
    wrong = (signal.hilbert(WAVELET) * np.exp(0.3j)).real
    wrong /= wrong[np.abs(wrong).argmax()]
    assert likeness(sparse_reflectivity(TRACES, wrong, DAMPING, 1), SPIKES) > 0.98
    monkeypatch.setattr(reflectivity, "_WAVELET_ERROR", 1e-9)
    assert likeness(sparse_reflectivity(TRACES, wrong, DAMPING, 1), SPIKES) < 0.96


def test_mutes_stay_and_threads_change_nothing():
    X = TRACES.copy()
    X[:, :40] = X[3] = 0
    model = BandedICADeconvolver(31, reflectivity="sparse", random_state=0, n_threads=1)
    result = model.fit_transform(X)
    assert not result[:, :40].any()
    assert not result[3].any()
    np.testing.assert_array_equal(model.set_params(n_threads=3).transform(X), result)
