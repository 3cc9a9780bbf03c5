"""The kernels and transforms of the denoiser, against slow and obvious versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer

from skseis import KSVDDictionary
from skseis._denoiser import kernels, sizes
from skseis._denoiser.clusters import cluster_correction
from skseis._denoiser.coding import code_patches
from skseis._denoiser.cosines import CosineBasis
from skseis._denoiser.faults import _keep_sure_steps
from skseis._denoiser.mutes import mirror_into_mutes
from skseis._denoiser.recipe import Recipe
from skseis._denoiser.refinement import _missed_power
from skseis._denoiser.steering import Delays, SteeredPatches
from skseis._denoiser.whitening import Whitener
from skseis._patches.grid import PatchGrid
from skseis._signal.dips import measure_dips
from skseis._signal.frames import sine_taper
from skseis.datasets._reflections import ricker
from skseis.noise._evening import even_out
from skseis.noise._model import uniform_noise
from tests.support import misfit, random_array, seeds


@given(seeds)
def test_gather_and_scatter_match_fancy_indexing(seed):
    flat, values = (random_array(shape, seed, np.float32) for shape in (50, (3, 6, 7)))
    starts = np.random.default_rng(seed).integers(45, size=(3, 7), dtype=np.uint32)
    places = starts[:, None, :] + np.arange(6)[:, None]
    patches = np.empty_like(values)
    kernels.gather(flat, starts, patches)
    np.testing.assert_array_equal(patches, flat[places])

    expected = flat.copy()
    np.add.at(expected, places, values)
    kernels.scatter_add(flat, starts, values)
    np.testing.assert_allclose(flat, expected, atol=1e-5)


@given(seeds)
def test_the_wiener_kernel_matches_its_formula(seed):
    noisy, pilot = random_array((2, 5, 20), seed, np.float32)
    missed, passed = np.arange(5, dtype=np.float32), np.zeros(20, np.float32)
    power = pilot**2 + missed[:, None]
    gains = power / (power + 0.6)
    expected = gains * noisy - pilot
    kernels.wiener_correction(noisy, pilot, missed, passed)
    np.testing.assert_allclose(noisy, expected, atol=1e-5)
    np.testing.assert_allclose(passed, np.sum(gains**2, axis=0), rtol=1e-5)


@given(st.sampled_from([-1.25, 0, 0.5, 2]), st.sampled_from([-0.75, 0, 1]))
def test_a_patch_follows_a_plane(inline_dip, crossline_dip):
    delays = Delays((3, 5, 60), margin=0)
    dips = np.ones((2, 15, 60), np.float32) * np.float32([inline_dip, crossline_dip])[:, None, None]
    patches = SteeredPatches(delays, dips, (3, 5, 8), (1, 1, 26), False)
    (starts,) = patches.starts_in_batches(10**6)
    phase, trace, sample = np.unravel_index(starts[:, 1], (4, 15, 60))
    inlines, crosslines = np.indices((3, 5)).reshape(2, -1)
    assert trace.tolist() == list(range(15))
    expected = 26 + inline_dip * (inlines - 1) + crossline_dip * (crosslines - 2)
    np.testing.assert_array_equal(sample + phase / 4, expected)


@pytest.mark.parametrize("dip", [0, 0.7, -1.5, 4])
def test_dips_are_measured_and_steered_patches_add_up_to_the_data(dip):
    times = np.arange(200) - 100 - dip * np.arange(-12, 12)[:, None]
    X = 30 * ricker(0.004 * times, 25).astype(np.float32)
    delays = Delays(X.shape, margin=6)
    spectra = delays.spectra(X)
    dips = measure_dips(spectra, delays.n_times, (16, 12), period=9)
    assert dips[0, 12, 106] == pytest.approx(dip, abs=0.1 + 0.05 * abs(dip))

    patches = SteeredPatches(delays, dips, (16, 12), (3, 3), True)
    taper = np.outer(sine_taper(16), sine_taper(12))[..., None]
    for starts in patches.starts_in_batches(2000):
        values = patches.extract(delays.spread(spectra), starts)
        patches.add(starts, values * taper, np.ones(starts.shape[1], np.float32))
    assert misfit(patches.average()[0], X) < 0.03


def test_the_cosine_basis_whitens_noise_and_inverts():
    def power(n_frequencies):
        return 1 + 0.8 * np.cos(np.linspace(0, np.pi, n_frequencies))

    noise = fft.irfft(fft.rfft(random_array((4, 5000, 64))) * np.sqrt(power(33)))
    patches = noise[..., :10].swapaxes(1, 2).astype(np.float32)
    basis = CosineBasis((4, 10), power(33))
    coefficients = basis.analyse(patches)
    np.testing.assert_allclose(np.cov(coefficients), np.eye(40), atol=0.08)
    taper = np.outer(sine_taper(4), sine_taper(10))[..., None]
    assert misfit(basis.synthesise(coefficients), patches * taper) < 1e-5


def test_the_cosines_of_a_large_patch_are_those_of_scipy():
    patches = random_array((9, 8, 5, 3), dtype=np.float32)
    expected = fft.dctn(patches, axes=(0, 1, 2), norm="ortho").reshape(-1, 3)
    assert misfit(CosineBasis((9, 8, 5), np.ones(2)).analyse(patches), expected) < 1e-5


@given(seeds)
def test_the_sums_over_patches_match_numpy(seed):
    noisy, pilot = random_array((2, 7, 30), seed, np.float32)
    assert misfit(kernels.squared_distances(noisy, pilot), np.sum((noisy - pilot) ** 2, 0)) < 1e-5
    expected = (noisy**2 - pilot**2) @ noisy[0]
    np.testing.assert_allclose(kernels.excess_powers(noisy, pilot, noisy[0]), expected, atol=1e-4)


@given(seeds)
def test_one_cluster_is_a_wiener_filter_in_its_principal_basis(seed):
    pilot = random_array((90, 5), seed) * [9, 6, 4, 2, 1] @ fft.dct(np.eye(5), norm="ortho")
    noisy = pilot + random_array((90, 5), seed // 2 + 1)
    variances, basis = np.linalg.eigh(pilot.T @ pilot / 90)
    excess = np.maximum(np.mean((noisy @ basis) ** 2, axis=0) - 1 - 3 / 90**0.5, 0)
    power = 0.2 * (pilot @ basis) ** 2 + 0.1 * variances + 0.7 * excess
    gains = power / (power + 1)
    correction, passed = cluster_correction(np.float32(noisy), np.float32(pilot), Recipe())
    np.testing.assert_allclose(correction, gains * (noisy @ basis) @ basis.T - pilot, atol=2e-3)
    np.testing.assert_allclose(passed, np.sum(gains**2, axis=1), rtol=1e-3)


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


def test_power_that_the_pilot_missed_is_measured_beyond_the_noise():
    pilot = random_array((200, 5000), 1, np.float32)
    noise = random_array(pilot.shape, 2, np.float32)
    noise[0] *= 2**0.5
    missed = _missed_power([pilot + noise], [pilot])
    assert missed[0] == pytest.approx(0.6, abs=0.1)
    assert missed[1:].mean() < 0.01


def test_a_very_loud_event_is_turned_down_to_a_hundred_times_the_noise():
    X = random_array((40, 200), dtype=np.float32)
    X[:, 90:110] *= 1e4
    whitener = Whitener(uniform_noise(X.shape, 1.0), even_out(X, None, uneven=False), 1.0, 1)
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
