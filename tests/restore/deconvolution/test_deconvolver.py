import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import BandedICADeconvolver, io
from skseis.datasets import add_noise, make_sparse_traces
from tests.support import dtypes, misfit, random_array, scales

WAVELETS = ["mixed", "ricker", "berlage"]


def likeness(a, b):
    """The highest correlation at any delay and sign."""
    return np.abs(np.correlate(a, b, "full")).max() / np.linalg.norm(a) / np.linalg.norm(b)


def fitted(X, wavelet_length=31, **parameters):
    return BandedICADeconvolver(wavelet_length, random_state=0, **parameters).fit(X)


@pytest.mark.parametrize("kind", ["mixed", "berlage"])
@pytest.mark.parametrize("seed", range(3))
def test_ica_alone_finds_the_wavelet_and_its_phase_in_one_trace(kind, seed):
    traces, _, wavelet = make_sparse_traces((1, 1000), wavelet=kind, random_state=seed)
    found = fitted(traces, refine=False).wavelet_
    assert likeness(found, wavelet) > max(0.97, likeness(found, wavelet[::-1]))


def test_allowing_for_noise_improves_ica_on_average():
    gains = []
    for seed in range(4):
        traces, _, wavelet = make_sparse_traces(wavelet="ricker", random_state=seed)
        noisy = add_noise(traces, 3, random_state=seed)
        aware, unaware = (fitted(noisy, refine=False, noise_std=std) for std in (None, 0))
        assert aware.noise_std_ == pytest.approx(np.std(noisy - traces), rel=0.1)
        gains.append(likeness(aware.wavelet_, wavelet) - likeness(unaware.wavelet_, wavelet))
    assert np.mean(gains) > 0.005


@pytest.mark.parametrize("kind", WAVELETS)
def test_defaults_find_the_wavelet_in_noise(kind):
    traces, _, wavelet = make_sparse_traces((12, 500), wavelet=kind, random_state=1)
    found = fitted(add_noise(traces, 5, random_state=1), "auto").wavelet_
    assert likeness(found, wavelet) > 0.99
    assert found.max() == np.abs(found).max() == 1


@pytest.mark.parametrize("kind", WAVELETS)
def test_an_event_becomes_a_spike_at_its_time_and_of_its_sign(kind):
    traces, _, wavelet = make_sparse_traces((4, 500), wavelet=kind, random_state=0)
    event = np.zeros((1, 500))
    event[0, 200:231] = -wavelet
    (spike,) = fitted(traces).transform(event)
    assert np.abs(spike).argmax() == spike.argmin() == event.argmin()


def test_a_broad_wavelet_is_not_taken_for_noise_and_the_reflectivity_comes_back():
    traces, reflectivity, _ = make_sparse_traces((4, 500), random_state=0)
    assert misfit(fitted(traces, prewhitening=1e-3).transform(traces), reflectivity) < 0.1


def test_noise_above_the_band_of_the_wavelet_is_not_amplified():
    traces, reflectivity, _ = make_sparse_traces(wavelet="ricker", random_state=0)
    noisy = add_noise(traces, 6, band=(50, 80), dt=0.004, random_state=0)
    spikes = fitted(noisy).transform(noisy)
    _, power = signal.welch(spikes.ravel(), 250, nperseg=50)  # 5 Hz to a bin
    assert power[10:].max() < power[3:8].mean()
    assert np.corrcoef(spikes.ravel(), reflectivity.ravel())[0, 1] > 0.5


@pytest.mark.parametrize(("corner", "level"), [(0.25, 0.01), (0.3, 0.03), (0.4, 0.1)])
def test_faint_noise_beyond_a_high_cut_is_not_lifted(corner, level):
    spikes = make_sparse_traces((16, 800), density=0.3, random_state=0)[1]
    clean = signal.sosfiltfilt(signal.butter(8, corner, output="sos"), spikes)
    noisy = clean + level * clean.std() * random_array(clean.shape)

    def noise_over_signal(X):
        frequencies, power = signal.welch(X[:, 150:-150], 2, nperseg=128)  # the cut ends ring
        return power[:, frequencies > 1.5 * corner].mean() / power[:, frequencies < corner].mean()

    result = fitted(noisy, "auto").transform(noisy)
    assert noise_over_signal(result) < 1.5 * noise_over_signal(noisy)


@settings(max_examples=6)
@given(scales, dtypes)
def test_scaling_the_input_scales_the_output(scale, dtype):
    X = make_sparse_traces((1, 600), random_state=0)[0].astype(dtype)
    scaled = dtype(scale) * X
    result = fitted(scaled).transform(scaled)
    assert result.dtype == dtype
    assert misfit(result.astype(float) / scale, fitted(X).transform(X)) < 1e-2


def test_dead_traces_mutes_offsets_and_gains_do_not_mislead():
    traces, _, wavelet = make_sparse_traces((8, 600), random_state=0)
    X = (add_noise(traces, 20, random_state=0) + 2) * np.geomspace(1, 1e4, 8)[:, None]
    X[:, :100] = X[2, :560] = X[5] = 0
    cube = np.stack([X, 0 * X, 0 * X])
    model = fitted(cube, max_samples=7)
    assert likeness(model.wavelet_, wavelet) > 0.99
    np.testing.assert_array_equal(model.transform(cube) == 0, cube == 0)


def test_same_result_for_any_number_of_threads():
    X = make_sparse_traces((500, 400), random_state=0)[0]
    one, three = (fitted(X, max_samples=3, n_threads=n).transform(X) for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("X", [np.ones((3, 61)), np.eye(1, 200, 90), random_array((1, 61))])
@pytest.mark.parametrize("wavelet_length", ["auto", 1, 31])
def test_degenerate_traces_give_a_finite_result(X, wavelet_length):
    assert np.isfinite(fitted(X, wavelet_length).transform(X)).all()


def test_no_convergence_warns_and_stays_finite():
    X = make_sparse_traces((1, 500), random_state=0)[0]
    with pytest.warns(ConvergenceWarning):
        assert np.isfinite(fitted(X, max_iter=1).transform(X)).all()


def test_widens_the_spectrum_of_a_field_line(field_data):
    line = io.read(field_data / "penobscot_xl1155.sgy").data

    def flatness(X):
        power = np.mean(np.abs(np.fft.rfft(X)) ** 2, axis=0)[60:360]  # 10 to 60 Hz
        return np.exp(np.log(power).mean()) / power.mean()

    assert flatness(fitted(line, "auto", max_samples=8).transform(line)) > flatness(line) + 0.15


@pytest.mark.parametrize(
    ("X", "parameters", "message"),
    [
        (np.ones((2, 60)), {}, "needs 61.* at most 30"),
        (np.zeros((2, 200)), {}, "all zero"),
        (np.ones((2, 200)), {"wavelet_length": 0.1}, "whole number"),
        (np.ones((2, 200)), {"noise_std": -1}, "noise_std=-1"),
        (np.ones((2, 200)), {"prewhitening": 0}, "above 0"),
        (np.ones((2, 200)), {"refine": "no"}, "True or False"),
        (np.ones((2, 200)), {"reflectivity": "l1"}, "'inverse', 'sparse'"),
        (np.ones((2, 200)), {"max_samples": 0}, "max_samples=0"),
    ],
)
def test_bad_input(X, parameters, message):
    with pytest.raises(ValueError, match=message):
        fitted(X, **parameters)


@parametrize_with_checks([BandedICADeconvolver(), BandedICADeconvolver(reflectivity="sparse")])
def test_scikit_learn_contract(estimator, check):
    check(estimator)
