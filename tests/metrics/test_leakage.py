import numpy as np
import pytest
from scipy import ndimage

from skseis.datasets import add_swell
from skseis.datasets._reflections import ricker
from skseis.metrics import leakage_map
from tests.support import random_array

TIMES = np.arange(300) - 0.5 * np.arange(40)[:, None]
EARLY, LATE = (ricker(0.004 * (TIMES - start), 25) for start in (100, 220))
NOISE = 0.1 * random_array(TIMES.shape)
ON_EARLY, ON_LATE = (np.abs(TIMES - start) < 3 for start in (100, 220))
NO_SIGNAL = TIMES < 60
either_noise = pytest.mark.parametrize("is_random", [False, True])


@either_noise
@pytest.mark.parametrize("gain", [1, np.geomspace(1, 1e-6, 300)], ids=["gained", "ungained"])
def test_only_the_event_that_leaked_is_dark(is_random, gain):
    before, after = EARLY + LATE + NOISE, EARLY + 0.3 * LATE
    leaked = leakage_map(gain * before, gain * after, noise_is_random=is_random)
    assert leaked[ON_LATE].mean() > 0.6
    assert leaked[ON_EARLY | NO_SIGNAL].mean() < 0.05


@either_noise
@pytest.mark.parametrize("left", [0.5 * NOISE, 0.2 * ndimage.uniform_filter(NOISE, 3)])
def test_noise_that_is_left_in_the_output_is_no_leak(is_random, left):
    leaked = leakage_map(EARLY + NOISE, EARLY + left, noise_is_random=is_random)
    assert leaked[NO_SIGNAL].mean() < 0.05


def test_coherent_noise_is_no_leak():
    swell = add_swell(EARLY, dt=0.004, fraction=1, random_state=0) - EARLY
    assert leakage_map(EARLY + swell, EARLY + 0.03 * swell).mean() < 0.02


def test_an_event_that_was_removed_whole_shows_under_random_noise():
    assert leakage_map(EARLY + LATE + NOISE, EARLY, noise_is_random=True)[ON_LATE].mean() > 0.6


@either_noise
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (5, 30), (3, 4, 30)])
def test_nothing_leaks_where_nothing_is_removed(is_random, shape):
    for X in (np.zeros(shape), random_array(shape, dtype=np.float32)):
        np.testing.assert_array_equal(leakage_map(X, X, noise_is_random=is_random), 0 * X)


def test_arrays_of_two_shapes_are_refused():
    with pytest.raises(ValueError, match="before has shape"):
        leakage_map(EARLY, EARLY[1:])


@pytest.mark.parametrize("dip", [-9, 7.5, 16])
def test_a_steep_event_that_leaked_is_dark(dip):
    times = np.arange(800) - 400 - dip * np.arange(-20, 20)[:, None]
    event, noise = ricker(0.004 * times, 25), 0.1 * random_array(times.shape)
    leaked = leakage_map(event + noise, 0.3 * event)
    assert leaked[np.abs(times) < 3].mean() > 0.4
    assert leaked[np.abs(times) > 200].mean() < 0.02


def test_a_mute_leaks_nothing():
    before = (EARLY + NOISE) * (TIMES > 98)
    leaked = leakage_map(before, before / 2)
    assert leaked.max() > 0.5
    assert not leaked[before == 0].any()
