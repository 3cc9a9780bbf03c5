"""The kernels and transforms of the denoiser, against slow and obvious versions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer

from skseis import KSVDDictionary, PatchDenoiser
from skseis._coders.patches.grid import PatchGrid
from skseis._random.patch import sizes
from skseis._random.patch.coding import code_patches
from skseis._random.patch.faults import _keep_sure_steps
from skseis._random.patch.mutes import mirror_into_mutes
from skseis._random.patch.recipe import Recipe
from skseis._random.patch.whitening import Whitener
from skseis.datasets import add_noise, make_section
from skseis.metrics import snr
from skseis.noise._equalisation import centre
from skseis.noise._model import uniform_noise
from tests.support import random_array, seeds


@given(seeds)
def test_only_the_surest_gap_keeps_its_step(seed):
    steps, match, power = random_array((3, 2, 9, 11), seed, np.float32)
    share = match.clip(0) / (2.32 * (power**2 + 0.5 * 1.5))
    score = 60 / 1.5 * match.clip(0) * share
    is_peak = score >= ndimage.maximum_filter1d(score, 3, axis=1)
    expected = steps * share * (1 - 4 / np.maximum(score, 4)) * is_peak
    _keep_sure_steps(steps, match, power**2, 1.5, 60.0)
    np.testing.assert_allclose(steps, expected, atol=1e-5)


@given(seeds, st.sampled_from([(14, 23), (7, 6, 17)]), st.booleans())
def test_atoms_added_in_place_give_what_the_coder_rebuilds(seed, shape, staggered):
    X, grid = random_array(shape, seed), PatchGrid(shape, (4,) * len(shape), (3,) * len(shape))
    coder = KSVDDictionary(
        8, noise_std=0.7, max_iter=1, patch_shape=grid.patch_shape, random_state=0
    )
    coder.fit(random_array((50, grid.patch_size), seed))
    options = {"favour_sparse": True, "staggered": staggered, "n_threads": 1, "verbose": False}
    in_place, rebuilt = (
        code_patches(X, c, grid, **options) for c in (coder, FrozenEstimator(coder))
    )
    np.testing.assert_allclose(in_place, rebuilt, atol=1e-12)
    identity = FunctionTransformer(inverse_func=np.copy)
    np.testing.assert_allclose(code_patches(X, identity, grid, **options), X, atol=1e-12)


def test_a_very_loud_event_is_turned_down_to_a_hundred_times_the_noise():
    X = random_array((40, 200), dtype=np.float32)
    X[:, 90:110] *= 1e4
    whitener = Whitener(uniform_noise(X.shape, 1.0), centre(X), 1.0, 1)
    assert whitener.noisy[:, 96:104].std() < 100
    np.testing.assert_allclose(whitener.noisy[:, :60], X[:, :60], rtol=1e-4)


def test_a_mute_is_filled_with_a_fading_mirror_image():
    X = random_array((60, 10), dtype=np.float32)
    muted = np.zeros(X.shape, bool)
    muted[30:, :4] = True
    X[muted] = 0
    expected = X.copy()
    expected[30:54, :4] = X[28:4:-1, :4] * np.cos(np.pi / 48 * np.arange(24))[:, None]
    mirror_into_mutes(X, muted)
    np.testing.assert_allclose(X, expected, atol=1e-6)


@given(st.lists(st.integers(1, 3000), min_size=2, max_size=5).map(tuple), st.floats(7, 26))
def test_patches_fit_their_tiles_and_tiles_fit_the_data(shape, period):
    passes = sizes.refinement_passes(shape, period, Recipe())
    tile_shape, _ = sizes.refinement_tiling(shape, passes[-1].patch_shape)
    assert np.all(np.less_equal(tile_shape, shape))
    assert np.all(np.less_equal(sizes.coding_patch_shape(shape, period), shape))
    for patch_shape, stride, _ in passes:
        assert np.all(np.less_equal(stride, patch_shape) & np.less_equal(patch_shape, tile_shape))


def test_work_that_is_skipped_in_mutes_changes_little(monkeypatch):
    clean = make_section((120, 400), n_events=30, random_state=0)
    is_live = np.arange(400) > 2.5 * np.arange(120)[:, None]
    noisy = add_noise(clean, 3, random_state=0) * is_live
    skipping = snr(clean * is_live, PatchDenoiser(random_state=0).fit_transform(noisy))
    monkeypatch.setattr(Whitener, "idle_samples", lambda self: None)
    assert skipping > snr(clean * is_live, PatchDenoiser(random_state=0).fit_transform(noisy)) - 0.1


def test_signal_far_above_the_noise_comes_back_as_it_is():
    X = random_array((64, 600))
    X[:, 300:] += 1e4 * np.sin(0.4 * np.arange(300))
    result = PatchDenoiser(noise=1.0, random_state=0).fit_transform(X)
    np.testing.assert_allclose(result[:, 420:], X[:, 420:], rtol=0, atol=1e-6)
    assert result[:, :200].std() < 0.3
