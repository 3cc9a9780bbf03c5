"""The denoiser on noise and signal as field records have them."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from skseis import PatchDenoiser
from skseis._traces.guard import ImplausibleResultWarning
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.metrics import snr
from skseis.noise import estimate_noise
from tests.support import random_array, seeds
from tests.untidy import band_noise, high_cut, roughen, top_mute, ungained_shot, window_energies

CLEAN = make_section((128, 256), random_state=1).astype(float)
CLEAN /= CLEAN.std()
NOISE = 0.5 * band_noise(CLEAN.shape)


def denoise(X, **parameters):
    return PatchDenoiser(random_state=0, **parameters).fit_transform(X)


USUAL = snr(CLEAN, denoise(CLEAN + NOISE))


@pytest.mark.parametrize("smear", [0.5, 1.0])
def test_smeared_noise_goes(smear):
    noisy = CLEAN + 0.5 * band_noise(CLEAN.shape, smear=smear)
    assert snr(CLEAN, denoise(noisy)) > snr(CLEAN, noisy) + 7


def test_smeared_noise_goes_from_a_cube():
    clean = make_cube((24, 32, 96), random_state=0)
    noisy = clean + clean.std() * band_noise(clean.shape, smear=0.8)
    assert snr(clean, denoise(noisy)) > 8


def test_a_channel_loses_only_the_frequency_at_which_it_is_noisy():
    noise = NOISE.copy()
    noise[5::9] += 5 * np.sin(1.3 * np.arange(256) + random_array((14, 1)))
    assert snr(CLEAN, denoise(CLEAN + noise)) > USUAL - 1


def test_statics_and_coupling_stay_and_cost_little():
    rough = roughen(CLEAN)
    assert snr(rough, denoise(rough + NOISE)) > USUAL - 3
    assert snr(rough, denoise(rough)) > 25


def test_a_filtered_mute_is_as_good_as_an_exact_one():
    live = top_mute(CLEAN.shape)
    leaky = high_cut((CLEAN + NOISE) * live)
    assert snr(CLEAN * live, denoise(leaky)) > snr(CLEAN * live, denoise(leaky * live)) - 1


@pytest.mark.parametrize("decibels", [60, 130])
def test_an_ungained_shot_keeps_its_first_breaks_and_is_cleaned_below(decibels):
    clean = ungained_shot(decibels)
    noisy = (clean + band_noise(clean.shape)).astype(np.float32)
    result, deep = denoise(noisy), np.s_[:, -100:]
    assert snr(clean, result) > snr(clean, noisy) - 3
    assert snr(clean[deep], result[deep]) > snr(clean[deep], noisy[deep]) + 5


def test_a_shared_offset_stays_and_the_offsets_of_channels_go():
    assert snr(CLEAN, denoise(CLEAN + NOISE + 1e4) - 1e4) > USUAL - 0.5
    assert snr(CLEAN, denoise(CLEAN + NOISE + 3 * random_array((128, 1)))) > USUAL - 1


def test_oversampling_costs_little():
    clean, noisy = (signal.resample_poly(X[:64], 12, 1, axis=-1) for X in (CLEAN, CLEAN + NOISE))
    assert snr(clean, denoise(noisy)) > snr(CLEAN[:64], denoise((CLEAN + NOISE)[:64])) - 1


def test_an_uncoupled_channel_gains_no_signal():
    X = CLEAN + NOISE
    X[60] = 0.01 * NOISE[0]
    assert np.all(np.abs(denoise(X)[60]) <= np.abs(X[60]) + 1e-6)


@pytest.mark.parametrize("spikes", [[1e9], [2**31 - 1], [1e12, 3e11]])
def test_a_wild_sample_costs_no_other(spikes):
    X = CLEAN + NOISE
    X[10, 50 : 50 + len(spikes)] = spikes
    assert snr(CLEAN[11:], denoise(X)[11:]) > USUAL - 0.5


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_filtered_bottom_mute_does_not_hide_the_noise_above_it():
    band = signal.butter(4, [0.04, 0.5], "band", output="sos")
    clean, noisy = (
        signal.sosfiltfilt(band, X * (np.arange(256) < 200)) for X in (CLEAN, CLEAN + NOISE)
    )
    assert snr(clean, denoise(noisy)) > snr(clean, noisy) + 6


@pytest.mark.parametrize("level", [np.repeat([2, 0.2], 128), np.logspace(0.3, -0.7, 256)])
def test_noise_that_dies_down_goes(level):
    noisy = CLEAN + level * NOISE
    assert snr(CLEAN, denoise(noisy)) > snr(CLEAN, noisy) + 7


def test_a_rough_arrival_is_not_taken_for_noise_that_leaps_up():
    rough = band_noise((48, 800)) * np.where(np.arange(800) < 500, 1, 100)
    assert estimate_noise(rough).local_std()[:, 520:580].max() < 30
    steady = band_noise((48, 800)) * np.linspace(0.05, 1, 800) ** 2
    assert estimate_noise(steady).local_std()[:, -50:].mean() > 0.8


def test_a_nearly_clean_gather_gets_cleaner_still():
    clean = make_gather((96, 400), random_state=0)
    assert snr(clean, denoise(add_noise(clean, 30, random_state=0))) > 39


def test_an_offset_goes_from_a_mute_too():
    live = top_mute(CLEAN.shape, 0.5)
    assert (
        snr(CLEAN * live, denoise((CLEAN + NOISE) * live + 2 * random_array((128, 1)))) > USUAL - 2
    )


def test_a_window_of_noise_follows_the_gain():
    clean, gain = CLEAN * (np.arange(256) > 80), np.linspace(1, 5, 256)
    assert snr(gain * clean, denoise(gain * (clean + NOISE), noise=slice(0, 70))) > USUAL - 2


def test_a_window_of_noise_in_other_units_is_pointed_out():
    with pytest.warns(UserWarning, match="same units"):
        denoise(CLEAN + NOISE, noise=100 * NOISE)


def common_mode(seed, shape=CLEAN.shape):
    return 2 * band_noise((1, shape[1]), seed) + 0.3 * band_noise(shape, seed + 1)


def test_a_window_of_noise_teaches_coherent_noise():
    times = np.arange(256) - np.arange(128)[:, None]
    event = signal.gausspulse(times - 110, 0.1)
    event *= (np.arange(256) >= 96) / event.std()
    noisy = event + common_mode(0)
    assert snr(event, denoise(noisy)) < 0
    assert snr(event, denoise(noisy, noise=common_mode(5))) > 25
    assert snr(event, denoise(noisy, noise=common_mode(5, (50, 300)))) > 25
    assert snr(event, denoise(noisy, noise=slice(0, 90))) > 15


def test_a_model_is_used_as_it_is_on_any_traces():
    model = estimate_noise(NOISE)
    fitted = PatchDenoiser(noise=model, random_state=0).fit(CLEAN + NOISE)
    fitted = pickle.loads(pickle.dumps(fitted))
    assert snr(CLEAN, fitted.transform(CLEAN + NOISE)) > USUAL - 0.3
    assert snr(CLEAN[:50], fitted.transform((CLEAN + NOISE)[:50])) > USUAL - 2
    assert snr(CLEAN + NOISE, denoise(CLEAN + NOISE, noise=estimate_noise(NOISE / 100))) > 25


@pytest.mark.parametrize(
    "noise",
    [
        np.ones(300),
        np.ones((9, 4)),
        np.zeros((9, 99)),
        slice(0, 5),
        slice(0.0, 0.4),
        estimate_noise(np.ones((2, 2, 9))),
    ],
    ids=["one axis", "short", "mute", "few samples", "seconds", "cube"],
)
def test_a_useless_description_of_the_noise_is_refused(noise):
    with pytest.raises(ValueError, match="noise"):
        denoise(CLEAN + NOISE, noise=noise)


@settings(max_examples=20)
@given(
    seeds,
    st.sampled_from([0, 2, -3]),
    st.sampled_from([None, 0.5, 2.5]),
    st.booleans(),
    st.sampled_from([0, 5]),
    st.sampled_from([1, 2, 6]),
)
def test_no_window_gains_energy_and_clean_data_stays_clean(seed, gain, slope, filtered, bias, rate):
    def as_recorded(X):
        X = signal.resample_poly(X, rate, 1, axis=-1)
        X = X * np.linspace(0.05, 1, X.shape[1]) ** gain
        X = X if slope is None else X * top_mute(X.shape, slope * rate)
        return high_cut(X) if filtered else X

    clean = make_section((48, 160), n_events=12, random_state=seed)
    noisy = as_recorded(clean + clean.std() * band_noise(clean.shape, seed)) + bias
    clean = as_recorded(clean)
    with warnings.catch_warnings(action="ignore", category=ImplausibleResultWarning):
        result, unchanged = denoise(noisy), denoise(clean + bias)
    assert np.all(window_energies(result) <= 2 * window_energies(noisy))
    assert snr(clean, unchanged - bias) > 20


def test_real_land_shots_keep_their_events(field_data):
    for name, window, least in [
        ("hammer", np.s_[:10, 900:1100], 0.9),
        ("vibroseis", np.s_[:25, 1500:1800], 0.7),
    ]:
        shot = np.load(field_data / "field" / f"land_shot_{name}.npy").astype(float)
        assert np.vdot(denoise(shot)[window], shot[window]) > least * np.sum(shot[window] ** 2)


def test_a_sparse_array_of_nodes_is_left_alone(field_data):
    cube = np.load(field_data / "field" / "cube_missing_nodes.npy")
    with pytest.warns(ImplausibleResultWarning, match="dead"):
        np.testing.assert_array_equal(denoise(cube), cube)
