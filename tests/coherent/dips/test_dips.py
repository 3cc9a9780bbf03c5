import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import DipFilter
from skseis._coherent.dips import find_air_blast
from skseis.datasets import add_air_blast, add_ground_roll, add_noise, make_gather, make_section
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import MIXES_TRACES, seeds
from tests.untidy import roughen, top_mute

DT, OFFSETS, TIMES = 0.004, 10.0 * np.arange(1, 33), 0.004 * np.arange(300)
CLEAN = add_noise(make_section((32, 300), n_events=12, random_state=0), 25, random_state=0)
AIR = DipFilter(DT, velocities=(260, 440))


def event(path):
    return ricker(TIMES - path[:, None], 22)


@settings(max_examples=6)
@given(seeds, st.floats(310, 360), st.sampled_from([0.0, 150.0]))
def test_air_blast_goes_at_uneven_offsets_with_or_without_a_sign(seed, velocity, source):
    offsets = np.abs(OFFSETS + np.random.default_rng(seed).uniform(-3, 3, 32) - source)
    noisy = add_air_blast(CLEAN, dt=DT, offsets=offsets, velocity=velocity, random_state=seed)
    assert snr(CLEAN, AIR.fit_transform(noisy, offsets=offsets)) > 13


@settings(max_examples=6)
@given(st.floats(0.009, 0.018), st.sampled_from(["positive", "negative"]))
def test_one_side_goes_and_the_other_stays(dip, side):
    later, earlier = (event(0.6 + sign * dip * np.arange(-16, 16)) for sign in (1, -1))
    result = DipFilter(DT, dips=(0.006, 0.022), side=side).fit_transform(CLEAN + later + earlier)
    assert snr(CLEAN + (earlier if side == "positive" else later), result) > 20


def test_the_side_of_velocities_counts_from_the_source():
    offsets = 10.0 * np.arange(-32, 32)
    outward, inward = event(0.05 + np.abs(offsets) / 800), event(1.1 - np.abs(offsets) / 800)
    back_scatter = DipFilter(DT, velocities=(500, 1200), side="negative")
    assert snr(outward, back_scatter.fit_transform(outward + inward, offsets=offsets)) > 12


def test_the_apex_of_a_scattered_wave_goes_with_its_flanks():
    clean = add_noise(make_section((80, 300), n_events=12, random_state=1), 25, random_state=0)
    offsets = 10.0 * np.arange(80)
    noisy = clean + 3 * event(0.2 + np.hypot(offsets - 400, 40) / 500)
    assert (
        snr(clean, DipFilter(DT, velocities=(350, 1000)).fit_transform(noisy, offsets=offsets)) > 10
    )


def test_an_ungained_muted_shot_with_statics():
    fading, live = (0.15 + np.linspace(0, 1, 300)) ** -3, top_mute(CLEAN.shape, 0.5)
    clean = add_noise(make_gather(CLEAN.shape, random_state=0), 25, random_state=0)
    noisy = add_air_blast(clean, dt=DT, offsets=OFFSETS, random_state=0)
    clean, noisy = (roughen(X) * live for X in (clean, noisy))
    assert snr(clean, AIR.fit_transform(noisy * fading, offsets=OFFSETS) / fading) > 14
    assert snr(clean, AIR.fit_transform(clean * fading, offsets=OFFSETS) / fading) > 30


def test_random_noise_stays_unless_the_strength_is_raised():
    noisy = add_noise(CLEAN, 0, band=(8, 60), dt=DT, random_state=1)
    fan = DipFilter(DT, dips=(0.006, 0.02))
    assert snr(noisy, fan.fit_transform(noisy)) > 25
    assert snr(CLEAN, fan.set_params(strength=2).fit_transform(noisy)) > 2


def test_the_score_is_near_the_share_that_was_noise():
    noisy = add_air_blast(CLEAN, 0, dt=DT, offsets=OFFSETS, random_state=0)
    assert AIR.fit(noisy, offsets=OFFSETS).score(noisy) == pytest.approx(0.5, abs=0.25)
    assert DipFilter(DT, dips=(0, 0.004)).fit(CLEAN).score(CLEAN) < -0.2


@given(seeds, st.floats(315, 355), st.floats(150, 700))
def test_air_blast_is_told_from_ground_roll(seed, velocity, slowest):
    offsets, given = 10.0 * np.arange(1, 61), {"dt": DT, "random_state": seed}
    shot = add_noise(make_gather((60, 500), random_state=seed), 20, random_state=seed)
    shot = add_ground_roll(shot, -5, offsets=offsets, velocity=slowest, **given)
    assert find_air_blast(shot, DT, offsets) is None
    noisy = add_air_blast(shot, 3, offsets=offsets, velocity=velocity, **given)
    assert np.mean(find_air_blast(noisy, DT, offsets)) == pytest.approx(velocity, abs=15)


@pytest.mark.parametrize(
    ("settings", "offsets", "message"),
    [
        ({}, None, "no range"),
        ({"velocities": (300, 400)}, 0 * OFFSETS, "offsets that differ"),
        ({"velocities": (300, 400)}, OFFSETS / 1000, "so short a spread"),
        ({"dips": (4, 12)}, None, "check its units"),
    ],
)
def test_what_does_not_suit_passes_through(settings, offsets, message):
    with pytest.warns(UserWarning, match=message):
        result = DipFilter(DT, **settings).fit_transform(CLEAN, offsets=offsets)
    np.testing.assert_array_equal(result, CLEAN)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"velocities": (300, 400)}, "need offsets"),
        ({"velocities": (0.3, 0.4)}, "in m/s"),
        ({"dips": (-0.01, -0.004)}, "side gives it"),
        ({"dips": (0.004, 0.01), "velocities": (300, 400)}, "only one"),
    ],
)
def test_bad_ranges_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        DipFilter(DT, **settings).fit(CLEAN)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [DipFilter(DT, dips=(0.004, 0.01))], expected_failed_checks=lambda _: MIXES_TRACES
)
def test_scikit_learn(estimator, check):
    check(estimator)
