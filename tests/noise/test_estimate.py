import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal

from skseis._signal.grid import interpolate
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.noise import estimate_noise
from skseis.noise._floor import Windows
from skseis.noise._levels import _later
from tests.support import misfit, random_array, scales, seeds
from tests.untidy import band_noise

SECTION = make_section((128, 384), random_state=0)


@pytest.mark.parametrize("white", [False, True])
@pytest.mark.parametrize("shape", [(100, 300), (14, 16, 128), (6, 6, 8, 128), (1, 90, 200)])
def test_pure_noise_is_measured_without_bias(shape, white):
    assert estimate_noise(3 * random_array(shape), white=white).std == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize("make", [make_gather, make_section, make_cube])
@pytest.mark.parametrize("band", [None, (8, 55)])
@pytest.mark.parametrize("decibels", [0, 10])
def test_reflections_do_not_count_as_noise(make, band, decibels):
    clean = make(random_state=0)
    noisy = add_noise(clean, decibels, band=band, dt=0.004, random_state=0)
    assert estimate_noise(noisy).std == pytest.approx(np.std(noisy - clean), rel=0.1)


def test_a_steady_plane_wave_does_not_count_as_noise():
    traces, times = np.indices((64, 256))
    wave = np.cos(2 * np.pi * (traces / 8 + times / 16))
    assert estimate_noise(wave + 0.1 * random_array(wave.shape)).std == pytest.approx(0.1, rel=0.1)


def test_the_spectrum_is_that_of_the_noise():
    noisy = add_noise(SECTION, 0, band=(15, 60), dt=0.004, random_state=0)
    power = signal.welch(noisy - SECTION, nperseg=64, detrend=False)[1].mean(axis=0)
    assert misfit(estimate_noise(noisy).spectrum, power / power.mean()) < 0.1


@pytest.mark.parametrize("axis", [0, 1])
def test_the_level_follows_a_ramp(axis):
    ramp = np.expand_dims(np.linspace(0.1, 0.4, SECTION.shape[axis]), 1 - axis)
    local = estimate_noise(SECTION + ramp * random_array(SECTION.shape)).local_std()
    assert misfit(local, np.broadcast_to(ramp, SECTION.shape)) < 0.12


def test_mutes_and_dead_traces_do_not_lower_the_estimate():
    noisy = SECTION + 0.2 * random_array(SECTION.shape)
    noisy[np.arange(384) < 2 * np.arange(128)[:, None]] = 0
    noisy[5::17] = 0
    model = estimate_noise(noisy)
    assert model.std == pytest.approx(0.2, rel=0.1)
    np.testing.assert_array_equal(model.local_std() == 0, noisy == 0)


def test_a_single_trace_is_measured_where_its_spectrum_is_empty():
    trace = SECTION[:1] + 0.1 * random_array((1, 384))
    assert estimate_noise(trace).std == pytest.approx(0.1, rel=0.3)


def test_drawn_noise_has_the_model_that_it_was_drawn_from():
    model = estimate_noise(add_noise(SECTION, band=(8, 55), dt=0.004, growth=3, random_state=0))
    again = estimate_noise(model.sample(0))
    assert misfit(again.spectrum, model.spectrum) < 0.15
    assert misfit(again.local_std(), model.local_std()) < 0.1


@settings(max_examples=8)
@given(seeds, scales)
def test_the_estimate_scales_with_the_data_on_any_threads(seed, scale):
    X = random_array((40, 100), seed, np.float32)
    expected = estimate_noise(X, n_threads=1).std
    assert estimate_noise(X * scale, n_threads=3).std / scale == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("value", [0, 5])
def test_constant_data_has_no_noise(value):
    assert estimate_noise(np.full((40, 100), value)).std <= 1e-3 * value


@given(seeds, st.integers(1, 6))
def test_interpolation_matches_numpy(seed, n_points):
    values, centres = random_array((n_points, 3), seed), 1.5 + 4 * np.arange(n_points)
    expected = [np.interp(np.arange(25), centres, column) for column in values.T]
    np.testing.assert_allclose(interpolate(values, centres, 25, axis=0).T, expected, atol=1e-12)


@pytest.mark.parametrize("smear", [0, 0.5, 0.7, 1.2])
def test_smeared_noise_is_measured_and_drawn(smear):
    def correlation(X):
        return np.sum(X[1:] * X[:-1]) / np.sum(X * X)

    noise = SECTION.std() * band_noise(SECTION.shape, smear=smear)
    model = estimate_noise(SECTION + noise)
    assert model.std == pytest.approx(noise.std(), rel=0.12)
    assert model.neighbour_correlation[0] == pytest.approx(correlation(noise), abs=0.07)
    assert correlation(model.sample(0)) == pytest.approx(correlation(noise), abs=0.07)
    assert model.sample(0).std() == pytest.approx(model.std, rel=0.05)


def test_the_smear_of_a_cube_is_told_axis_by_axis():
    noise = ndimage.gaussian_filter1d(random_array((24, 32, 128)), 0.8, axis=0)
    inline, crossline = estimate_noise(noise).neighbour_correlation
    assert (inline, crossline) == pytest.approx((0.66, 0), abs=0.08)


def test_the_smear_of_migration_narrows_toward_low_frequencies():
    spectra = np.fft.rfft2(random_array(SECTION.shape))
    fan = np.abs(np.fft.fftfreq(128))[:, None] < 1.5 * np.fft.rfftfreq(384)
    (smear,) = estimate_noise(SECTION + np.fft.irfft2(spectra * fan)).smear
    assert smear[0, 8] == pytest.approx(0.5 / (1.5 * 8 / 64), rel=0.3)
    assert smear[0, 28] == pytest.approx(1, rel=0.2)


def test_a_channel_has_its_own_level_and_spectrum():
    X = SECTION + 0.1 * random_array(SECTION.shape)
    X[40] += np.sin(np.pi / 2 * np.arange(384))
    model = estimate_noise(X)
    assert model.channels[40].argmax() == 16
    assert model.local_std()[[40, 41]].mean(axis=1) == pytest.approx([0.71, 0.1], rel=0.2)
    assert np.abs(np.fft.rfft(model.sample(0)[40])).argmax() == pytest.approx(96, abs=12)


@pytest.mark.parametrize("n_times", [1, 2, 11, 32])
def test_the_later_quartiles_match_numpy(n_times):
    logs = random_array((3, n_times))
    expected = [np.quantile(logs[:, time:], 0.25, axis=1) for time in range(n_times)]
    np.testing.assert_allclose(_later(logs).T, expected)


@pytest.mark.parametrize(("side", "step"), [(19, 6), (47, 6), (48, 9)])
def test_only_a_large_cube_has_its_windows_further_apart(side, step):
    assert Windows((side, 60, 90), 64).starts[0][1] == step
