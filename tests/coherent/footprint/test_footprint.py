import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from sklearn.base import clone

from skseis import FootprintFilter, io, plot, transform_blocks
from skseis._coherent.footprint import find_footprint
from skseis.datasets import add_footprint, add_noise, make_cube, make_gather
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import misfit, seeds


def cube(seed=0, shape=(48, 48, 48)):
    return add_noise(make_cube(shape, n_events=6, random_state=seed), 25, random_state=seed)


CLEAN = cube()
NOISY = add_footprint(CLEAN, 8, period=4.5, random_state=0)


@settings(max_examples=10)
@given(seeds, st.floats(2.5, 6), st.floats(0, 180))
def test_stripes_of_any_period_and_direction(seed, period, azimuth):
    clean, model = cube(seed), FootprintFilter()
    noisy = add_footprint(clean, 8, period=period, azimuth=azimuth, random_state=seed)
    assert snr(clean, model.fit_transform(noisy)) > 15
    assert np.abs(np.hypot(*model.wavenumbers_.T) - 1 / period).min() < 0.015
    assert find_footprint(noisy)


@settings(max_examples=10)
@given(seeds)
def test_faults_stay(seed):
    clean = cube(seed)
    np.testing.assert_array_equal(FootprintFilter().fit_transform(clean), clean)
    assert find_footprint(clean) is None


def dipping_beds(seed, dip, azimuth, is_fold):
    """Return beds that dip by so many samples a trace, all one way or away from a crest."""
    across = np.tensordot([np.cos(azimuth), np.sin(azimuth)], np.indices((40, 44)) - 20, 1)
    delays = dip * (np.hypot(across, 6) if is_fold else across)
    trace = np.convolve(
        np.random.default_rng(seed).laplace(size=400), ricker(np.arange(-20, 21), 0.12)
    )
    beds = CubicSpline(np.arange(len(trace)), trace)(200 + np.arange(64) - delays[..., None])
    return add_noise(beds, 25, random_state=seed)


@settings(max_examples=15)
@given(seeds, st.floats(0.5, 2), st.floats(0, np.pi), st.booleans(), st.sampled_from([3, 4, 99]))
def test_dipping_beds_stay_though_lines_are_missing(seed, dip, azimuth, is_fold, missing):
    clean = dipping_beds(seed, dip, azimuth, is_fold)
    clean[1::missing] = 0
    assert snr(clean, FootprintFilter().fit_transform(clean)) > 30


def test_stripes_go_from_dipping_beds():
    clean = dipping_beds(0, 1.2, 0, is_fold=False)
    noisy = add_footprint(clean, 8, period=4, azimuth=90, random_state=0)
    assert snr(clean, FootprintFilter().fit_transform(noisy)) > 15


def test_unrelated_gathers_are_no_streaks():
    batch = np.array([make_gather((40, 100), random_state=seed) for seed in range(24)])
    np.testing.assert_array_equal(FootprintFilter().fit_transform(batch), batch)


@pytest.mark.parametrize("axis", [0, 1])
def test_streaks_that_do_not_repeat(axis):
    noisy, model = add_footprint(CLEAN, 8, period=None, random_state=0), FootprintFilter()
    result = model.fit_transform(noisy.swapaxes(1, axis)).swapaxes(1, axis)
    assert snr(CLEAN, result) > 12
    assert model.streak_axis_ == axis
    threaded = FootprintFilter(n_threads=3).fit_transform(noisy.swapaxes(1, axis))
    np.testing.assert_array_equal(threaded.swapaxes(1, axis), result)


def test_an_ungained_cube_with_a_mute_and_missing_lines():
    inlines, crosslines, times = np.indices(CLEAN.shape)
    live = (times > 0.2 * inlines) & (inlines + crosslines > 15) & (inlines != 30)
    gain = (0.1 + times / 48) ** -3.0
    result = FootprintFilter().fit_transform(NOISY * live * gain)
    assert snr(CLEAN * live, result / gain) > 16
    assert not result[~live].any()
    assert find_footprint(CLEAN * gain * (inlines % 4 > 0)) is None


def test_blocks_leave_no_seams():
    clean = cube(1, (100, 40, 40))
    noisy = add_footprint(clean, 8, period=4.5, random_state=0)
    model = FootprintFilter().fit(noisy)
    whole, blocks = (
        np.square(result - clean).mean(axis=(1, 2))[8:-8]
        for result in (model.transform(noisy), transform_blocks(model, noisy, block_shape=40))
    )
    assert blocks.max() < 2 * whole.max()


@pytest.mark.parametrize("scale", [2.0**-66, 2.0**66])
def test_scale_dtype_pickles_and_clones(scale):
    model = FootprintFilter().fit(NOISY)
    expected = pickle.loads(pickle.dumps(model)).transform(NOISY)
    result = clone(model).fit_transform(NOISY * scale)
    assert result.dtype == np.float32
    assert misfit(result / scale, expected) < 1e-4
    assert not model.transform(0 * NOISY).any()


def test_the_score_is_near_the_share_that_was_noise():
    model = FootprintFilter().fit(NOISY)
    assert model.score(NOISY) == pytest.approx(1 / (1 + 10**0.8), abs=0.05)
    assert model.score(CLEAN) == 0


def test_the_picture_has_the_peak_of_the_stripes():
    plane = plot.footprint(NOISY, CLEAN).axes[5].collections[0].get_array()
    assert abs(plane.max(axis=1).argmax() - 24) == round(48 / 4.5)


def test_a_section_is_refused_and_a_thin_cube_passes_through():
    with pytest.raises(ValueError, match=r"needs a cube.*--cube"):
        FootprintFilter().fit(NOISY[0])
    with pytest.warns(UserWarning, match="6 live lines"):
        np.testing.assert_array_equal(FootprintFilter().fit_transform(NOISY[:3]), NOISY[:3])


def test_field_cubes(field_data):
    f3 = io.read(field_data / "f3_crop_23x18x75.sgy").data.reshape(23, 18, 75)
    np.testing.assert_allclose(FootprintFilter().fit(f3).wavenumbers_, [[0, 1 / 3]], atol=0.02)
    assert FootprintFilter().fit(np.load(field_data / "field/cube_footprint.npy")).streak_axis_ == 1
