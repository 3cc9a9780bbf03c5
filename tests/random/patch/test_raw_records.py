"""The denoiser on raw records: what it takes for noise, and what it must keep."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal

from benchmarks.drawn import draw, signal_lost
from benchmarks.methods.raw import gain_and_loss
from skseis import FXDeconvolution, PatchDenoiser, SeisletFilter
from skseis._signal.frames import Frames
from skseis.datasets import add_mixed_noise, add_noise, make_cube, make_raw_record, make_section
from skseis.exceptions import SignalLossWarning
from skseis.metrics import snr
from skseis.noise import estimate_noise
from skseis.noise._equalisation import centre
from skseis.noise._incoherent import model_of_floor
from skseis.noise._likeness import Likeness
from skseis.noise._silence import find_silence
from tests.support import misfit, random_array
from tests.untidy import RAW_KINDS, band_noise

pytestmark = pytest.mark.filterwarnings("ignore:Neighbouring traces have nothing in common")


def denoise(X, **parameters):
    return PatchDenoiser(random_state=0, **parameters).fit_transform(X)


def drawn(kind, seed, decibels=15):
    clean, _ = make_raw_record(kind, random_state=seed)
    return clean, add_mixed_noise(clean, decibels, random_state=seed + 1)


@settings(max_examples=25)
@example("borehole", 66, 26)  # with channels that the signal misses
@given(st.sampled_from(RAW_KINDS), st.integers(0, 10_000), st.floats(3, 30))
def test_strong_signal_is_kept_and_the_error_falls(kind, seed, decibels):
    clean, noisy = drawn(kind, seed, decibels)
    gain, loss = gain_and_loss(clean, noisy, denoise(noisy))
    assert loss < 1
    assert gain > 0.5


@pytest.mark.parametrize("kind", RAW_KINDS)
@pytest.mark.parametrize("power", [0, 1.5])
def test_the_level_is_found_under_a_gain(kind, power):
    clean, noisy = drawn(kind, 1)
    curve = (np.arange(clean.shape[1]) + 30.0) ** power
    ratios = estimate_noise(noisy * curve).local_std() / (np.std(noisy - clean) * curve)
    assert 0.6 < np.median(ratios) < 1.4


@pytest.mark.parametrize("kind", ["shot", "coarse gather", "borehole"])
def test_nothing_is_added_ahead_of_a_first_break(kind):
    clean, noisy = drawn(kind, 2, 30)
    is_ahead = np.cumsum(np.abs(clean) > 1e-4, axis=1) == 0
    before, after = (np.linalg.norm(X * is_ahead, axis=1) for X in (noisy, denoise(noisy)))
    assert np.all(after < 1.2 * before)
    assert np.median(after / before) < 0.75


def test_the_earlier_meaning_takes_scattered_energy():
    clean, noisy = drawn("shot", 2, 30)
    kept, taken = (denoise(noisy, noise=kind) for kind in ("auto", "incoherent"))
    assert gain_and_loss(clean, noisy, taken)[1] > gain_and_loss(clean, noisy, kept)[1] + 3


@pytest.mark.parametrize("kind", RAW_KINDS[:4])
def test_a_common_mode_is_learned_from_the_silence(kind):
    clean, _ = make_raw_record(kind, random_state=4)
    noise = 3 * band_noise((1, clean.shape[1]), 7) + band_noise(clean.shape, 2)
    noisy = clean + np.median(np.abs(clean[np.abs(clean) > 1e-4])) / 6 * noise
    gain, loss = gain_and_loss(clean, noisy, denoise(noisy))
    assert gain > 5
    assert loss < 0


def test_a_sweep_that_rings_ahead_of_the_first_breaks_is_no_measure_of_the_noise():
    clean, noisy = drawn("shot", 0, 25)
    level, times = np.std(noisy - clean), np.arange(clean.shape[1])
    noisy[:15] += 20 * level * band_noise(noisy[:15].shape, 3) * (times < 100)
    assert np.median(estimate_noise(noisy).local_std()[:12, 300:]) < 8 * level


def test_a_gain_too_gentle_to_show_in_the_silence_is_followed():
    clean, _ = make_raw_record("earthquake", random_state=2)
    noise = 0.2 * clean.std() * band_noise(clean.shape) * np.linspace(1, 2.2, clean.shape[1])
    late = estimate_noise(clean + noise).local_std()[:, -100:]
    assert late.mean() == pytest.approx(noise[:, -100:].std(), rel=0.15)


def test_a_raw_cube_is_measured_in_its_silence():
    shot, _ = make_raw_record("shot", random_state=3)
    clean = np.stack([np.roll(shot[:30], 2 * line, axis=1) for line in range(10)])
    noisy = clean + np.median(np.abs(clean)) * band_noise(clean.shape)
    denoiser = PatchDenoiser(random_state=0)
    gain, loss = gain_and_loss(clean, noisy, denoiser.fit_transform(noisy))
    assert denoiser.noise_.evidence == "before the first arrivals"
    assert gain > 5
    assert loss < 0


def test_a_record_that_starts_loud_is_measured_in_its_tail():
    times = np.arange(900)
    clean = 300 * band_noise((48, 900), 1) * np.exp(-times / 70)
    model = estimate_noise(clean + band_noise(clean.shape, 2))
    assert model.evidence == "in the faded tail"
    assert model.std == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_a_stack_has_no_silence(seed):
    clean = make_section((96, 320), n_events=40, random_state=seed)
    clean *= np.linspace(0.3, 1, 320)
    assert "floor" in estimate_noise(add_noise(clean, 6, random_state=seed)).evidence


def test_crossing_aliased_events_are_no_noise():
    rng, clean = np.random.default_rng(5), make_section((128, 512), random_state=0).astype(float)
    for apex, place in rng.uniform([60, 0], [480, 128], (28, 2)):
        times = np.hypot(apex, 6 * (np.arange(128) - place))[:, None]
        wavelets = signal.gausspulse(np.arange(512) - times, 0.1, 1)
        clean += 3 * clean[:, :60].std() * rng.normal() * (apex / times) ** 2 * wavelets
    assert snr(clean, denoise(add_noise(clean, 30, random_state=0))) > 28


@pytest.mark.parametrize("noise", ["auto", slice(0, 40), "own model"])
@pytest.mark.parametrize("dip", [18, 27])
def test_aliased_ground_roll_is_no_row_of_bursts(noise, dip):
    times, traces = np.arange(640) - 60, np.arange(1, 21)[:, None]
    clean = signal.gausspulse(times - 7 * traces, 0.1, 1) / traces
    clean += signal.gausspulse(times - dip * traces, 0.04, 1) / traces**0.5
    noisy = add_noise(clean, 25, random_state=0)
    noise = estimate_noise(noisy) if noise == "own model" else noise
    assert snr(clean, denoise(noisy, noise=noise)) > 27


@pytest.mark.parametrize("noise", ["auto", "incoherent"])
def test_a_stack_whose_noise_decays_with_its_signal(noise):
    clean = make_section((96, 400), n_events=50, random_state=0)
    decay = np.exp(-np.arange(400) / 130)
    noisy = add_noise(clean, 3, random_state=0) * decay
    assert snr(clean * decay, denoise(noisy, noise=noise)) > 11


def test_weak_layers_over_salt_are_no_silence(field_data):
    clean = np.load(field_data / "field" / "clean_salt_stack.npy")[416:512]
    assert "floor" in estimate_noise(add_noise(clean, 5, random_state=0)).evidence


def test_smeared_noise_over_a_white_floor_is_found():
    clean = make_section((128, 320), n_events=30, random_state=2).astype(float)
    smeared = ndimage.gaussian_filter1d(band_noise(clean.shape, 1), 1.0, axis=0)
    noise = smeared / smeared.std() + 0.1 * random_array(clean.shape, 2)
    noisy = clean + 0.7 * clean.std() * noise
    told = denoise(noisy, noise=0.7 * clean.std() * noise[::-1])
    assert snr(clean, denoise(noisy)) > snr(clean, told) - 1.5


def test_each_gather_has_its_own_spectrum():
    clean = make_section((64, 400), n_events=20, random_state=0).astype(float)
    one, other = (
        add_noise(clean, 0, band=band, dt=0.004, random_state=1) for band in [(50, 100), (10, 30)]
    )
    carried = PatchDenoiser(random_state=0).fit(one).transform(other)
    assert snr(clean, carried) > snr(clean, denoise(other)) - 0.7


@pytest.mark.parametrize("kind", ["shot", "earthquake"])
def test_each_raw_gather_has_the_spectrum_of_its_own_silence(kind):
    clean, _ = make_raw_record(kind, random_state=3)
    one, other = (
        add_noise(clean, 10, band=band, dt=0.004, random_state=1) for band in [(60, 110), (5, 30)]
    )
    carried = PatchDenoiser(random_state=0).fit(one).transform(other)
    assert snr(clean, carried) > snr(clean, denoise(other)) - 0.5


@pytest.mark.parametrize("seed", range(2))
def test_the_noise_of_a_stack_goes_though_the_water_above_it_is_quiet(seed):
    clean = make_section((96, 360), n_events=50, random_state=seed)
    is_rock = np.arange(360) > 70 + 8 * np.sin(np.arange(96) / 40)[:, None]
    noise = 0.6 * clean.std() * band_noise(clean.shape, seed)
    muted, under_water = (
        snr(clean * is_rock, denoise(np.where(is_rock, clean + noise, share * noise)))
        for share in (0, 0.03)
    )
    assert under_water > muted - 1


def test_a_floor_that_fades_is_the_scattered_signal_of_a_raw_record():
    clean = 100 * band_noise((48, 700), 1) * np.exp(-np.arange(700) / 110)
    record = centre(clean + band_noise(clean.shape, 2))
    model = model_of_floor(record, None, 1, may_be_raw=True)
    assert model.local_std()[:, 130:200].max() < 2


def test_what_lies_below_a_mute_is_no_silence():
    clean, noisy = drawn("shot", 1, 20)
    onsets = np.argmax(np.abs(clean) > 1e-3 * np.abs(clean).max(axis=1, keepdims=True), axis=1)
    is_muted = (np.arange(clean.shape[1]) < onsets[:, None]) & (np.arange(len(clean)) % 4 == 0)[
        :, None
    ]
    X = np.where(is_muted, 0, noisy).astype(np.float32)
    silence = find_silence(X, is_muted, Likeness(X, is_muted, Frames(X.shape[1], 32)))
    assert not silence.is_tail
    assert not silence.samples[is_muted[:, 32]].any()


def test_signal_far_above_the_noise_comes_back_as_it_was():
    clean = make_section((96, 400), n_events=200, random_state=0).astype(float)
    noisy = clean + 1e-5 * clean.std() * random_array(clean.shape)
    result = denoise(noisy, noise=1e-5 * clean.std())
    assert np.mean(result == noisy) > 0.5


def test_a_station_that_begins_in_the_event_keeps_it():
    since = np.arange(900) - np.array([-20, -10, 150, 200, 180, 220, 160])[:, None]
    waves = ndimage.gaussian_filter1d(random_array(since.shape, 1), 4)
    clean = 100 * waves * np.exp(-since.clip(0) / 120) * (since > 0)
    result = denoise(clean + random_array(since.shape, 2))
    assert misfit(result[:2, :200], clean[:2, :200]) < 0.15


@pytest.mark.parametrize("seed", [3, 12, 23])
def test_waves_that_cross_a_record_with_no_silence_are_no_smeared_noise(seed):
    record = draw("slow waves", None, seed)
    assert signal_lost(record, denoise(record.noisy)) < 1


@pytest.mark.parametrize("seed", range(3))
def test_a_microseism_does_not_bury_the_arrivals_at_stations(seed):
    def band(X, *corners):
        return signal.sosfiltfilt(signal.butter(3, corners, "band", fs=100, output="sos"), X)

    since = (np.arange(3000) - 1200).clip(0)
    clean = 30 * band(random_array((7, 3000), seed), 3, 15) * (since > 0) * np.exp(-since / 600)
    swell = band(random_array((7, 11000), seed + 9), 0.1, 0.3)[:, 4000:-4000]
    noisy = clean + 300 * swell / swell.std() + random_array(clean.shape, seed + 5)
    before, after = (snr(clean, band(X, 1, 49)) for X in (noisy, denoise(noisy)))
    assert after > before


def test_a_recorded_zero_loses_the_bias_of_its_trace():
    clean = make_section((48, 400), random_state=0)
    clean *= 20 / clean.std()
    counts = np.rint(clean + random_array(clean.shape) + 30 * (-1) ** np.arange(48)[:, None])
    assert np.abs(denoise(counts) - clean)[counts == 0].max() < 8


def test_a_reversed_channel_is_kept_and_named():
    clean = make_section((64, 256), random_state=0).astype(float)
    clean[20] *= -1
    denoiser = PatchDenoiser(random_state=0)
    result = denoiser.fit_transform(add_noise(clean, 10, random_state=0))
    assert denoiser.noise_.reversed_channels == (20,)
    assert misfit(result[20], clean[20]) < 0.15


@pytest.mark.parametrize("estimator", [PatchDenoiser(random_state=0), SeisletFilter()])
def test_unrelated_traces_are_filtered_alone(estimator):
    clean, noisy = drawn("network", 0)
    with pytest.warns(UserWarning, match="filtered each alone"):
        result = estimator.fit_transform(noisy)
    assert snr(clean, result) > snr(clean, noisy) + 1
    order = np.random.default_rng(0).permutation(len(noisy))
    assert misfit(estimator.fit_transform(noisy[order]), result[order]) < 0.05


def test_a_batch_is_no_cube():
    clean = np.stack([make_section((48, 128), random_state=seed) for seed in range(8)])
    noisy = add_noise(clean, 5, random_state=0)
    with pytest.warns(UserWarning, match="along axis 0, as in a batch"):
        together = denoise(noisy)
    assert snr(clean, together) > snr(clean, np.stack([denoise(item) for item in noisy])) - 0.3
    with warnings.catch_warnings(action="error"):
        denoise(add_noise(make_cube((12, 24, 96), random_state=0), 0, random_state=0))


def test_a_velocity_model_comes_back_unshifted():
    depths = np.arange(200) + 20 * np.sin(np.arange(96) / 9)[:, None]
    velocities = 1500 + 300 * (depths // 40) + 4.0 * np.arange(96)[:, None]
    errors = denoise(velocities + 20 * random_array(velocities.shape)) - velocities
    assert np.abs(errors.mean(axis=1)).max() < 8


def test_a_filter_that_takes_signal_says_where():
    _, noisy = drawn("coarse gather", 0, 25)
    with pytest.warns(SignalLossWarning, match=r"around trace \d+.*near sample \d+"):
        FXDeconvolution().fit_transform(noisy)
    with warnings.catch_warnings(action="error"):
        FXDeconvolution().fit_transform(add_noise(make_section(random_state=0), 0, random_state=0))
