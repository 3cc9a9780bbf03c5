import itertools

import numpy as np
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import GroundRollFilter, HumFilter, io
from skseis._coherent.ground_roll.dispersion import best_path, slant_power
from skseis.datasets import add_ground_roll, add_noise
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import MIXES_TRACES, misfit, random_array, seeds

DT = 0.004
TIMES = DT * np.arange(500)
OFFSETS = 15.0 * (np.arange(96) - 39.5)


def reflections(offsets=OFFSETS, seed=0):
    rng, x = np.random.default_rng(seed), offsets[:, None]
    return sum(
        rng.normal() * ricker(TIMES - np.hypot(start, x / (2000 + 600 * start)), 25)
        for start in rng.uniform(0.2, 1.9, 30)
    )


def shot(offsets=OFFSETS, seed=0, velocity=300):
    clean = reflections(offsets, seed)
    noisy = add_ground_roll(
        clean, -10, dt=DT, offsets=offsets, velocity=velocity, random_state=seed
    )
    return clean, noisy + 1e-3 * random_array(clean.shape)


CLEAN, NOISY = shot()


def cleaned(X, offsets=OFFSETS, **parameters):
    return GroundRollFilter(DT, **parameters).fit_transform(X, offsets=offsets)


@settings(max_examples=12)
@given(st.floats(8, 30), st.floats(220, 450), st.integers(0, 48), st.booleans(), seeds)
def test_any_spread_aliased_or_not(spacing, velocity, n_behind, is_uneven, seed):
    offsets = spacing * (np.arange(96) - n_behind + 0.5 + 0.2 * is_uneven * random_array(96, seed))
    clean, noisy = shot(offsets, seed, velocity)
    assert snr(clean, cleaned(noisy, offsets)) > 9


def test_first_arrivals_just_beyond_the_range_are_no_mode():
    x = np.abs(OFFSETS)[:, None]
    direct = ricker(TIMES - 0.15 - x / 1500, 12) / (x + 30)
    assert not len(GroundRollFilter(DT).fit(direct, offsets=OFFSETS).velocities_)


def test_waves_that_ring_on_are_removed():
    source = random_array(500, 3) * np.exp(-TIMES / 2)
    waves = fftconvolve(NOISY - CLEAN, source[None], axes=1)[:, :500]
    noisy = CLEAN + 3 * CLEAN.std() / waves.std() * waves
    assert snr(CLEAN, cleaned(noisy)) > 6


def test_offsets_in_kilometres_get_a_warning():
    with pytest.warns(UserWarning, match="kilometres"):
        cleaned(NOISY, OFFSETS / 1000)


def test_two_shots_side_by_side_have_no_source_between_them():
    with pytest.warns(UserWarning, match="no source"):
        cleaned(np.tile(NOISY[40:], (2, 1)), None)


def test_offsets_may_be_unsigned_shuffled_or_absent():
    expected, order = cleaned(NOISY), np.random.default_rng(0).permutation(96)
    assert misfit(cleaned(NOISY, np.abs(OFFSETS)), expected) < 1e-6
    assert misfit(cleaned(NOISY[order], OFFSETS[order]), expected[order]) < 1e-6
    assert snr(CLEAN, cleaned(NOISY, None)) > 9


def test_an_ungained_shot_with_a_mute_and_dead_traces():
    x = np.abs(OFFSETS)[:, None]
    scale = (x / 2500 < TIMES) / (TIMES + 0.05) ** 2 * (np.arange(96) % 11 > 0)[:, None]
    breaks = 20 * ricker(TIMES - 0.03 - x / 2500, 35)
    error = cleaned((NOISY + breaks) * scale) - (CLEAN + breaks) * scale
    assert np.std(error[:, 75:] / scale[:, 75:].clip(0.1)) < 0.5 * CLEAN.std()


def test_only_the_given_velocities_are_removed():
    slow = GroundRollFilter(DT, velocities=(150, 480)).fit(NOISY, offsets=OFFSETS)
    assert slow.velocities_[0] == pytest.approx(370, rel=0.1)
    assert slow.velocities_.max() < 490
    assert 0 > snr(CLEAN, slow.transform(NOISY, offsets=OFFSETS)) > -7


def test_a_wave_below_the_given_range_stays():
    _, noisy = shot(velocity=190)
    fast = GroundRollFilter(DT, velocities=(700, 1200))
    np.testing.assert_array_equal(fast.fit_transform(noisy, offsets=OFFSETS), noisy)
    assert not len(fast.velocities_)


@pytest.mark.parametrize("first", [-3.0, 0.5, 2.0])
def test_a_guessed_source_is_moved_to_where_it_fits(first):
    clean, noisy = shot(10 * (np.arange(96) + first))
    assert snr(clean, cleaned(noisy, None)) > 12


@pytest.mark.parametrize("offsets", [OFFSETS, None])
@pytest.mark.parametrize("delay", [-0.6, 0, 0.6])  # right, missing, and of the wrong sign
def test_time_before_the_shot(offsets, delay):
    quiet = 1e-3 * random_array((96, 150), 5)
    result = cleaned(np.hstack([quiet, NOISY]), offsets, delay=delay)
    assert snr(CLEAN, result[:, 150:]) > 9
    np.testing.assert_array_equal(result[:, :140], quiet[:, :140])


def test_offsets_from_the_wrong_place_are_overruled():
    with pytest.warns(UserWarning, match="source at trace 19, but the waves spread from trace"):
        assert snr(CLEAN, cleaned(NOISY, OFFSETS + 300)) > 6


@settings(max_examples=10)
@given(st.floats(140, 260), st.floats(900, 4000), st.floats(0.3, 3), seeds)
def test_the_first_arrival_of_a_hammer_shot_is_kept(slow, fast, size, seed):
    x, times = np.arange(1.0, 61)[:, None], 0.0005 * np.arange(900)

    def wave(arrival, hz):
        cycles = hz * (times - arrival).clip(0)
        return np.sin(2 * np.pi * cycles) * cycles * np.exp(-1.5 * cycles) / x**0.5

    first, roll = size * wave(0.01 + x / fast, 60), wave(x / slow, 30)
    noisy = first + 4 * roll + 1e-3 * random_array(roll.shape, seed)
    result = GroundRollFilter(0.0005).fit_transform(noisy, offsets=x[:, 0])
    is_ahead = (x >= 20) & (times < x / slow / 2)
    assert misfit(result[is_ahead], noisy[is_ahead]) < 0.02
    assert np.std((result - first)[20:]) < 0.5 * np.std(4 * roll[20:])


def test_a_recorded_hammer_shot_with_a_wrong_delay_and_source(field_data):
    file = io.read(field_data / "formats" / "hammer_shot.seg2")
    with pytest.warns(UserWarning, match="spread from trace 26"):
        result = GroundRollFilter(file.dt, delay=0.2).fit_transform(
            file.data, offsets=file.header("offset")
        )
    first_arrivals, waves = np.s_[48:, :950], np.s_[32:48, 1100:1800]
    assert misfit(result[first_arrivals], file.data[first_arrivals]) < 0.05
    assert np.std(result[waves]) < 0.3 * np.std(file.data[waves])


@settings(max_examples=10)
@given(seeds, st.floats(8, 30), st.sampled_from([0, 60]))
def test_reflections_alone_are_untouched(seed, spacing, level):
    offsets = OFFSETS * spacing / 15
    X = add_noise(reflections(offsets, seed), level, random_state=seed)
    np.testing.assert_array_equal(cleaned(X, offsets), X)


def test_each_shot_of_a_stack_has_its_own_offsets():
    result = cleaned(np.stack([NOISY, NOISY[::-1]]), np.stack([OFFSETS, OFFSETS[::-1]]))
    np.testing.assert_array_equal(result[0], cleaned(NOISY))
    assert snr(CLEAN[::-1], result[1]) > 10


def test_a_pipeline_routes_the_offsets():
    with sklearn.config_context(enable_metadata_routing=True):
        chain = make_pipeline(HumFilter(DT), GroundRollFilter(DT)).fit(NOISY, offsets=OFFSETS)
        np.testing.assert_array_equal(chain.transform(NOISY, offsets=OFFSETS), cleaned(NOISY))


@pytest.mark.parametrize(
    ("offsets", "velocities", "message"),
    [
        (OFFSETS[1:], "auto", "one offset for each trace"),
        (OFFSETS * np.nan, "auto", "a finite offset"),
        (["near"] * 96, "auto", "not numbers"),
        (None, (200, 900), "need offsets"),
        (OFFSETS, (900, 200), "the slowest and the fastest"),
        (OFFSETS, (0.2, 0.9), "in m/s"),
    ],
)
def test_bad_input(offsets, velocities, message):
    with pytest.raises(ValueError, match=message):
        cleaned(NOISY, offsets, velocities=velocities)


@pytest.mark.parametrize(
    ("X", "offsets"),
    [
        (NOISY[:5], OFFSETS[:5]),
        (NOISY[:, :30], OFFSETS),
        (NOISY, 0 * OFFSETS),
        (random_array((40, 200)), None),
    ],
)
def test_what_does_not_suit_passes_through(X, offsets):
    with pytest.warns(UserWarning, match="passes through"):
        np.testing.assert_array_equal(cleaned(X, offsets), X)


def test_slant_power_against_plain_sums():
    spectra = random_array((7, 10), dtype=np.float32).view(np.complex64)
    distances, slownesses = 30 * random_array(7, 1), np.array([1e-3, 4e-3])
    phases = distances[:, None, None] * np.outer(2.0 * np.arange(5), slownesses)
    terms = spectra[..., None] * np.exp(2j * np.pi * phases)
    slow = np.abs(terms[:4].sum(axis=0)) ** 2 + np.abs(terms[4:].sum(axis=0)) ** 2
    np.testing.assert_allclose(slant_power(spectra, 2.0, distances, slownesses, 4), slow, rtol=1e-4)


@given(seeds)
def test_best_path_against_every_path(seed):
    image, reaches = random_array((4, 5), seed, np.float32), np.array([0, 2, 1, 1])
    paths = itertools.product(range(5), repeat=4)
    allowed = (p for p in paths if np.all((np.diff(p) >= 0) & (np.diff(p) <= reaches[1:])))
    assert tuple(best_path(image, reaches)) == max(allowed, key=lambda p: image[range(4), p].sum())


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([GroundRollFilter(DT)], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
