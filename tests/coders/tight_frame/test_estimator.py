import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import DDTFDictionary, PatchDenoiser, PatchExtractor
from skseis.datasets import add_noise, make_cube, make_gather
from skseis.metrics import snr
from tests.support import misfit, random_array, seeds

patch_shapes = st.lists(st.integers(1, 3), min_size=1, max_size=3).map(tuple)


def sparse_rows(size, seed, n_rows=400):
    rng = np.random.default_rng(seed)
    atoms = np.linalg.qr(rng.standard_normal((size, size)))[0]
    codes = rng.standard_normal((n_rows, size)) * (rng.random((n_rows, size)) < 0.2)
    return codes @ atoms + 0.05 * rng.standard_normal((n_rows, size)), atoms


@given(patch_shapes, seeds, st.floats(0, 1))
def test_the_frame_stays_tight_and_the_objective_never_rises(shape, seed, noise_std):
    rows, _ = sparse_rows(math.prod(shape), seed)
    model = DDTFDictionary(noise_std=noise_std, patch_shape=shape).fit(rows)
    atoms = model.components_
    np.testing.assert_allclose(atoms.T @ atoms, np.eye(len(atoms)), atol=1e-10)
    assert np.all(np.diff(model.error_**2) <= 1e-12)
    model.set_params(threshold=0)
    assert misfit(model.inverse_transform(model.transform(rows)), rows) < 1e-10


@given(patch_shapes, seeds)
def test_before_learning_it_thresholds_the_dct_and_reports_that_objective(shape, seed):
    patches = random_array((60, *shape), seed)
    rows, model = patches.reshape(60, -1), DDTFDictionary(noise_std=0.25, patch_shape=shape)
    cosines = fft.dctn(patches, axes=range(1, patches.ndim), norm="ortho").reshape(60, -1)
    objective = np.minimum(cosines**2, (1.4 * 0.7) ** 2).mean()
    assert model.fit(rows).error_[0] ** 2 == pytest.approx(objective)
    codes = model.set_params(max_iter=0).fit_transform(rows)
    np.testing.assert_allclose(codes, cosines * (np.abs(cosines) > 0.7), atol=1e-12)


def test_a_hidden_basis_is_found():
    rows, atoms = sparse_rows(8, 0, 3000)
    found = DDTFDictionary(noise_std=0.12, max_iter=100).fit(rows).components_
    assert np.abs(atoms @ found.T).max(axis=1).min() > 0.99


def test_the_noise_is_measured():
    noisy = make_gather((60, 200), random_state=0) + 0.2 * random_array((60, 200))
    model = DDTFDictionary(max_iter=1).fit(PatchExtractor(8).fit_transform(noisy))
    assert model.noise_std_ == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(
    ("clean", "patch_shape"),
    [(make_gather((80, 200), random_state=0), 10), (make_cube((16, 16, 64), random_state=0), 5)],
)
def test_learning_beats_cosines_in_the_denoiser(clean, patch_shape):
    noisy = add_noise(clean, 3, random_state=0)

    def decibels(coder):
        denoiser = PatchDenoiser(coder, patch_shape=patch_shape, refine=False, random_state=0)
        return snr(clean, denoiser.fit_transform(noisy))

    assert decibels(DDTFDictionary()) > max(decibels(DDTFDictionary(max_iter=0)) + 0.3, 10)


def test_too_few_rows_are_not_learned_by_heart():
    with pytest.warns(UserWarning, match="too few to learn 64 atoms"):
        assert DDTFDictionary().fit(random_array((40, 64))).n_iter_ == 0


@pytest.mark.parametrize(
    ("shape", "parameters", "message"),
    [
        ((40, 6), {"patch_shape": (2, 2)}, "does not give the 6 values"),
        ((40, 6), {"threshold": -1}, "threshold=-1"),
        ((40, 6), {"noise_std": "loud"}, "noise_std='loud'"),
        ((2, 10**6), {}, "small patches"),
    ],
)
def test_bad_input(shape, parameters, message):
    with pytest.raises(ValueError, match=message):
        DDTFDictionary(**parameters).fit(np.ones(shape))


@pytest.mark.filterwarnings("ignore:.*too few to learn")
@parametrize_with_checks([DDTFDictionary()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)
