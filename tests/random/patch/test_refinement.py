"""The steps of the refinement, against slow and obvious versions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from skseis._accel.lanes import RUN, WIDTH
from skseis._random.patch import cosines, kernels
from skseis._random.patch.clusters import correct_by_clusters
from skseis._random.patch.cosines import CosineBasis
from skseis._random.patch.delays import Delays
from skseis._random.patch.k_means import label_patches
from skseis._random.patch.recipe import Recipe
from skseis._random.patch.refinement import _missed_power, _weigh_in, refine
from skseis._random.patch.steering import SteeredPatches
from skseis._signal.dips import measure_dips
from skseis._signal.frames import sine_taper
from skseis._signal.shifts import delay_taps
from skseis._signal.taps import correlate
from skseis._signal.tiling import outer_product
from skseis.datasets._reflections import ricker
from tests.support import misfit, random_array, seeds

patch_shapes = st.lists(st.integers(1, 9), min_size=2, max_size=3).map(tuple)


def as_groups(rows):
    padded = np.pad(np.float32(rows), [(0, -len(rows) % WIDTH), (0, 0)], "edge")
    return np.ascontiguousarray(padded.reshape(-1, WIDTH, rows.shape[1]).swapaxes(1, 2))


def as_rows(groups):
    return groups.swapaxes(1, 2).reshape(-1, groups.shape[1])


def spoiled_scratch(basis):
    scratch = basis.scratch()
    scratch[:] = np.nan
    return scratch


def analyse(noisy, pilot, starts, basis):
    seen, guides = np.empty((2, len(starts), basis.size, WIDTH), np.float32)
    misfits = np.empty(len(starts) * WIDTH, np.float32)
    strengths = np.zeros((basis.size, WIDTH), np.float32)
    outputs = seen, guides, misfits, strengths
    where = starts, basis.patch_shape
    kernels.analyse(noisy, pilot, *where, basis.forward, *outputs, spoiled_scratch(basis))
    return outputs


def put_back(seen, guides, missed, passed, starts, basis, total):
    weights = np.empty(len(starts) * WIDTH, np.float32)
    kernels.put_back_corrections(
        *(seen, guides, np.float32(missed), np.float32(passed), starts, basis.patch_shape),
        *(basis.backward, total, weights, spoiled_scratch(basis)),
    )
    return weights


def random_places(seed, shape):
    """Return the starts of two groups in 60 samples, and the place of each sample of each patch."""
    size = (2 * WIDTH, math.prod(shape[:-1]))
    starts = np.random.default_rng(seed).integers(61 - shape[-1], size=size)
    places = (starts[..., None] + np.arange(shape[-1])).reshape(-1, *shape)
    return as_groups(starts).astype(np.uint32), places


@given(seeds, patch_shapes)
def test_analysis_is_the_dct_of_scipy(seed, shape):
    noisy, pilot = random_array((2, 60 + RUN), seed, np.float32)
    starts, places = random_places(seed, shape)
    x, p = (
        fft.dctn(flat[places], axes=range(1, places.ndim), norm="ortho").reshape(len(places), -1)
        for flat in (noisy, pilot)
    )
    seen, guides, misfits, strengths = analyse(noisy, pilot, starts, CosineBasis(shape, np.ones(2)))
    assert misfit(as_rows(seen), x) < 1e-5
    assert misfit(as_rows(guides), p) < 1e-5
    assert misfit(misfits, np.sum((x - p) ** 2, axis=1)) < 1e-5
    assert misfit(strengths.sum(axis=1), np.abs(p).sum(axis=0)) < 1e-5


@given(seeds, patch_shapes)
def test_corrections_match_the_wiener_formula(seed, shape):
    starts, places = random_places(seed, shape)
    x, p = random_array((2, len(places), math.prod(shape)), seed)
    missed, passed = np.arange(x.shape[1]) % 4 - 1, np.arange(len(x)) / 10
    power = p**2 + missed.clip(0)
    gains = power / (power + 0.6) * (missed >= 0)
    weights = 1 / (1 + passed + np.sum(gains**2, axis=1)) ** 2
    coefficients = np.where(missed >= 0, gains * x - p, x) * weights[:, None]
    patches = fft.idctn(
        coefficients.reshape(places.shape), axes=range(1, places.ndim), norm="ortho"
    )
    expected, total = np.zeros(60 + RUN), np.zeros(60 + RUN, np.float32)
    np.add.at(expected, places, patches * outer_product(list(map(sine_taper, shape))))
    basis = CosineBasis(shape, np.ones(2))
    found = put_back(as_groups(x), as_groups(p), missed, passed, starts, basis, total)
    assert misfit(found, weights) < 1e-5
    assert misfit(total, expected) < 1e-5


@pytest.mark.parametrize("n_samples", [9, 10])
def test_the_cosine_basis_whitens_noise_and_inverts(n_samples):
    power = 1 + 0.8 * np.cos(np.linspace(0, np.pi, 33))
    noise = fft.irfft(fft.rfft(random_array((4800, 4, 64))) * np.sqrt(power)).astype(np.float32)
    starts = as_groups(64 * np.arange(4800 * 4).reshape(-1, 4)).astype(np.uint32)
    basis = CosineBasis((4, n_samples), power)
    seen, guides, _, _ = analyse(noise.ravel(), noise.ravel(), starts, basis)
    np.testing.assert_allclose(np.cov(as_rows(seen).T), np.eye(basis.size), atol=0.08)
    total = np.zeros_like(noise)
    put_back(seen, guides, -np.ones(basis.size), np.zeros(4800), starts, basis, total.ravel())
    taper = np.outer(sine_taper(4), sine_taper(n_samples))
    assert misfit(total[..., :n_samples], noise[..., :n_samples] * taper) < 1e-5


@pytest.mark.parametrize("frequency", [0.02, 0.2, 0.39])
def test_the_copies_start_quarters_of_a_sample_apart(frequency):
    delays = Delays((1, 100), margin=0)
    copies = delays.spread(np.cos(2 * np.pi * frequency * np.arange(100, dtype="f4"))[None])
    expected = np.cos(2 * np.pi * frequency * (np.arange(100) + np.arange(4)[:, None] / 4))
    np.testing.assert_allclose(delays.unflatten(copies)[:, 0, 10:90], expected[:, 10:90], atol=4e-3)
    np.testing.assert_allclose(
        delays.merge(copies, np.full((1, 100), 4, "f4"))[0, 20:80], expected[0, 20:80], atol=8e-3
    )


@given(st.sampled_from([-1.25, 0, 0.5, 2]), st.sampled_from([-0.75, 0, 1]))
def test_a_patch_follows_a_plane(inline_dip, crossline_dip):
    delays = Delays((3, 5, 60), margin=0)
    dips = np.ones((2, 15, 15), np.float32) * np.float32([inline_dip, crossline_dip])[:, None, None]
    patches = SteeredPatches(delays, dips, (3, 5, 8), (1, 1, 26), False)
    phase, trace, sample = np.unravel_index(patches.starts[0, :, 1], (4, 15, 60))
    inlines, crosslines = np.indices((3, 5)).reshape(2, -1)
    assert trace.tolist() == list(range(15))
    expected = 26 + inline_dip * (inlines - 1) + crossline_dip * (crosslines - 2)
    np.testing.assert_array_equal(sample + phase / 4, expected)
    assert np.max(patches.starts % 60) == 60 - 8


def test_a_patch_follows_the_dip_at_its_middle():
    dips = np.zeros((1, 2, 15), np.float32)
    dips[0, 0, (26 + 8 // 2) // 4] = 3
    patches = SteeredPatches(Delays((2, 60), margin=0), dips, (2, 8), (1, 26), False)
    assert patches.starts[0, :, :3].tolist() == [[0, 23, 52], [60, 86, 112]]


@pytest.mark.parametrize("dip", [0, 0.7, -1.5, 4])
def test_dips_are_measured_and_steered_patches_add_up_to_the_data(dip):
    times = np.arange(200) - 100 - dip * np.arange(-12, 12)[:, None]
    X = 30 * ricker(0.004 * times, 25).astype(np.float32)
    delays, basis = Delays(X.shape, margin=6), CosineBasis((16, 12), np.ones(2))
    copies = delays.spread(X)
    dips = measure_dips(delays.unflatten(copies)[0], (16, 12), period=9)
    assert dips[0, 12, 106 // 4] == pytest.approx(dip, abs=0.1 + 0.05 * abs(dip))

    patches = SteeredPatches(delays, dips, (16, 12), (3, 3), True)
    seen, guides, misfits, _ = analyse(copies, copies, patches.starts, basis)
    total, passed = np.zeros_like(copies), np.arange(len(misfits)) % 3 / 10
    weights = put_back(seen, guides, -np.ones(basis.size), passed, patches.starts, basis, total)
    assert misfit(patches.average(total, weights)[0], X) < 0.03


def test_power_that_the_pilot_missed_is_measured_beyond_the_noise():
    pilot, noise = random_array((200, 5000), 1).T, random_array((200, 5000), 2).T
    noise[:, 0] *= 2**0.5
    misfits = np.float32(np.sum(noise**2, axis=1))
    missed = _missed_power(as_groups(pilot + noise), as_groups(pilot), misfits)
    assert missed[0] == pytest.approx(0.6, abs=0.1)
    assert missed[1:].mean() < 0.01


@given(seeds)
def test_excess_powers_match_numpy(seed):
    noisy, pilot = random_array((2, 3 * WIDTH, 7), seed)
    misfits, sums = np.float32(noisy[:-5, 0] ** 2), np.zeros((7, WIDTH), np.float32)
    count = kernels.add_excess_powers(as_groups(noisy), as_groups(pilot), misfits, 0.5, sums)
    weights = np.pad(np.minimum(0.5 / misfits, 1) ** 2, (0, 5))
    assert count == pytest.approx(weights.sum(), rel=1e-5)
    np.testing.assert_allclose(sums.sum(axis=1), weights @ (noisy**2 - pilot**2), atol=1e-4)


@given(seeds, st.sampled_from([40, 1700]), st.integers(1, 6))
def test_labels_match_plain_k_means(seed, n_patches, n_clusters):
    rows, recipe = random_array((n_patches, 9), seed), Recipe(n_features=7)
    features = np.abs(rows[:, :7]) ** 0.5
    features /= np.sum(features**2, axis=1, keepdims=True) ** 0.2
    some = features[np.random.default_rng(0).permutation(n_patches)[:1500]]
    centres = some[:n_clusters]

    def nearest(points):
        return np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1)

    for _ in range(recipe.n_rounds):
        members = np.eye(n_clusters)[nearest(some)]
        centres = members.T @ some / np.maximum(members.sum(axis=0), 1)[:, None]
    labels = label_patches(as_groups(rows), np.arange(9), n_patches, n_clusters, recipe)
    assert np.mean(labels == nearest(features)) > 0.99  # rounding may move a patch on a border


@given(seeds, st.sampled_from([3, 90, 450]), st.integers(0, 7))
def test_each_cluster_is_a_wiener_filter_in_its_principal_basis(seed, n_patches, n_rotated):
    recipe, strongest = Recipe(n_rotated=n_rotated), np.array([5, 0, 3, 7, 2, 6])
    pilot = random_array((n_patches, 8), seed) * [9, 7, 6, 5, 4, 3, 2, 1] @ fft.dct(np.eye(8)) / 4
    pilot[:, 3] /= 100  # too faint to be rotated
    noisy = pilot + random_array(pilot.shape, seed // 2 + 1)
    seen, guides = as_groups(noisy), as_groups(pilot)
    passed = correct_by_clusters(seen, guides, strongest, n_patches, recipe)

    labels = label_patches(guides, strongest, n_patches, 1 + n_patches // 100, recipe)
    for label in np.unique(labels):
        members = labels == label
        x, p = noisy[members][:, strongest], pilot[members][:, strongest]
        variances, basis = np.mean(p**2, axis=0), np.eye(6)
        rotated = [i for i in np.argsort(-variances)[:n_rotated] if variances[i] >= 0.25]
        if len(p) < len(rotated) - 1:  # the basis of what the pilot lacks is not unique
            assert np.isfinite(seen).all()
            continue
        among = np.ix_(rotated, rotated)
        _, basis[among] = np.linalg.eigh((p.T @ p / len(p))[among])
        excess = np.maximum(np.mean((x @ basis) ** 2, axis=0) - 1 - 3 / len(p) ** 0.5, 0)
        own = (p @ basis) ** 2
        power = np.maximum(0.1 * own, own - 1) + 0.7 * excess
        gains = power / (power + 1)
        expected = noisy[members]
        expected[:, strongest] = gains * (x @ basis) @ basis.T - p
        np.testing.assert_allclose(as_rows(seen)[:n_patches][members], expected, atol=2e-3)
        np.testing.assert_allclose(passed[members], np.sum(gains**2, axis=1), rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("dip", [np.nan, np.inf, -np.inf, 1e30])
def test_patches_stay_inside_whatever_the_dips(dip):
    dips = np.full((1, 9, 15), dip, np.float32)
    starts = SteeredPatches(Delays((9, 60), margin=0), dips, (5, 8), (2, 3), True).starts
    assert np.all(starts // 60 % 9 - starts[:, :1] // 60 % 9 == np.arange(5)[:, None])
    assert starts.max() < 4 * 9 * 60
    assert np.max(starts % 60) <= 60 - 8


@pytest.mark.parametrize("shape", [(50, 120), (12, 13, 40)])
def test_a_pilot_that_is_right_and_far_above_the_noise_is_kept(shape):
    X = 100 * random_array(shape, dtype=np.float32)
    assert misfit(refine(X, X, np.ones(2), 8.0, Recipe(), 1, False), X) < 1e-3


@given(seeds, st.integers(1, 70), st.integers(0, 9))
def test_copies_are_spread_and_merged_as_by_plain_filters(seed, n_samples, margin):
    X, delays = random_array((3, n_samples), seed, np.float32), Delays((3, n_samples), margin)
    taps, copies = delay_taps(np.arange(1, 4) / 4), delays.spread(X)
    padded = np.pad(X, [(0, 0), (margin, delays.n_times - margin - n_samples)], "symmetric")
    early = [correlate(padded, each[::-1], -1, "symmetric", 9) for each in taps]
    np.testing.assert_allclose(delays.unflatten(copies), [padded, *early], atol=1e-5)

    weight = np.float32(1 + padded**2)
    late = (correlate(c / weight, t, -1, "constant") for c, t in zip(early, taps, strict=True))
    expected = sum(late, padded / weight)[:, delays.kept]
    np.testing.assert_allclose(delays.merge(copies, weight), expected, atol=1e-5)


def test_passes_are_averaged_by_their_weights():
    first, second, old, new = np.abs(random_array((4, 3, 20), dtype=np.float32))
    estimate, confidence = first.copy(), old.copy()
    _weigh_in(second - first, new, confidence, estimate, 3.0)
    np.testing.assert_allclose(confidence, old + 3 * new, rtol=1e-6)
    np.testing.assert_allclose(estimate, (old * first + 3 * new * second) / confidence, atol=1e-6)


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("axis", range(3))
def test_cosines_are_right_for_registers_of_either_size(monkeypatch, n_columns, axis):
    monkeypatch.setattr(cosines, "COLUMNS", n_columns)
    basis, X = CosineBasis((3, 5, 7), np.ones(2)), random_array((3, 5, 7, WIDTH), 0, np.float32)
    (spectra, back), where = np.empty((2, *X.shape), "f4"), (X.size, X.strides[axis] // 4)
    cosines.to_cosines(basis.forward[axis], X, spectra, *where)  # as plain Python
    np.testing.assert_allclose(spectra, fft.dct(X, axis=axis, norm="ortho"), atol=1e-5)
    cosines.from_cosines(basis.backward[axis], spectra, back, *where)
    tapered = np.moveaxis(X, axis, -1) * sine_taper(X.shape[axis])
    np.testing.assert_allclose(np.moveaxis(back, axis, -1), tapered, atol=1e-5)
