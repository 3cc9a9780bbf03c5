import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import PatchDenoiser, PatchExtractor, SparseCodeShrinkage, reconstruct
from skseis._coders.shrinkage.priors import PRIORS
from skseis.datasets import add_noise, make_gather
from skseis.metrics import snr
from tests.support import dtypes, misfit, random_array, scales, seeds


def sparse_rows(seed=0, n_rows=2000):
    """Rows that are sparse in four orthonormal atoms, with noise of 0.1; and the atoms."""
    rng = np.random.default_rng(seed)
    atoms = np.linalg.qr(rng.standard_normal((32, 4)))[0].T
    codes = rng.standard_normal((n_rows, 4)) * (rng.random((n_rows, 4)) < 0.2)
    return codes @ atoms + 0.1 * rng.standard_normal((n_rows, 32)), atoms


def round_trip(model, X):
    return model.inverse_transform(model.fit_transform(X))


@given(seeds, st.sampled_from(["nonpolynomial", "gram-charlier"]))
def test_atoms_and_noise_are_found(seed, negentropy):
    X, atoms = sparse_rows(seed)
    model = SparseCodeShrinkage(negentropy=negentropy, random_state=seed).fit(X)
    np.testing.assert_allclose(model.components_ @ model.components_.T, np.eye(4), atol=1e-10)
    assert np.abs(atoms @ model.components_.T).max(axis=1).min() > 0.98
    assert model.noise_std_ == pytest.approx(0.1, rel=0.04)


@given(st.sampled_from(list(PRIORS)), scales, dtypes, st.booleans())
def test_scaling_the_input_scales_the_output(prior, scale, dtype, knows_noise):
    X = sparse_rows(n_rows=500)[0].astype(dtype)

    def clean(factor):
        noise_std = 0.1 * factor if knows_noise else None
        model = SparseCodeShrinkage(prior=prior, noise_std=noise_std, random_state=0)
        return round_trip(model, dtype(factor) * X).astype(float) / factor

    assert misfit(clean(scale), clean(1)) < 1e-3


@pytest.mark.parametrize("prior", PRIORS)
def test_beats_truncated_principal_components(prior):
    clean = make_gather((50, 200), n_events=3, random_state=0)
    noisy = add_noise(clean, 0, random_state=0)

    def quality(coder):
        pipeline = make_pipeline(PatchExtractor(10, stride=2), coder).fit(noisy)
        return snr(clean, reconstruct(pipeline, noisy))

    coder = SparseCodeShrinkage(prior=prior, random_state=0)
    shrunk = quality(coder)
    assert shrunk > quality(PCA(coder.n_components_)) + 1.5


def test_cleans_coloured_noise_inside_the_patch_denoiser():
    clean = make_gather((50, 200), n_events=3, random_state=0)
    noisy = add_noise(clean, 0, band=(8, 55), dt=0.004, random_state=0)
    denoiser = PatchDenoiser(SparseCodeShrinkage(), patch_shape=12, refine=False, random_state=0)
    assert snr(clean, denoiser.fit_transform(noisy)) > 8


def test_noise_in_a_band_is_stronger_in_each_coefficient():
    X = random_array((4000, 16)) @ np.linalg.qr(random_array((32, 16), 1))[0].T
    model = SparseCodeShrinkage(noise_std=X.std(), random_state=0)
    assert np.std(round_trip(model, X)) < 0.05
    assert model.noise_std_ == pytest.approx(1, rel=0.02)
    assert model.set_params(noise_std=0.8).fit(random_array((200, 32))).noise_std_ == 0.8


def test_mutes_do_not_lower_the_noise_estimate():
    X = random_array((60, 200))
    X[:20], X[::7], X[:, :80] = 0, 0, 0
    patches = PatchExtractor(8).fit_transform(X)
    model = SparseCodeShrinkage(random_state=0).fit(patches)
    assert model.noise_std_ == pytest.approx(1, rel=0.05)
    assert not model.transform(patches)[~patches.any(axis=1)].any()


def test_noise_is_estimated_from_fewer_rows_than_columns():
    model = SparseCodeShrinkage(random_state=0).fit(3 * random_array((60, 150)))
    assert model.noise_std_ == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("X", [np.zeros((20, 6)), np.full((20, 6), 3), random_array((40, 6))])
def test_without_noise_the_rows_come_back(prior, X):
    model = SparseCodeShrinkage(prior=prior, noise_std=0, random_state=0)
    np.testing.assert_allclose(round_trip(model, X), X, atol=1e-4)


def test_same_codes_for_any_number_of_threads():
    X, _ = sparse_rows(n_rows=10_000)
    models = [SparseCodeShrinkage(max_samples=500, random_state=0, n_threads=n) for n in (1, 3)]
    np.testing.assert_array_equal(*(model.fit_transform(X) for model in models))


def test_no_convergence_warns_and_stays_finite():
    with pytest.warns(ConvergenceWarning):
        result = round_trip(SparseCodeShrinkage(max_iter=1, random_state=0), sparse_rows()[0])
    assert np.isfinite(result).all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_components": 7}, "from 1 to 6"),
        ({"prior": "cauchy"}, "one of 'laplace-gauss', 'nig', 'kde'"),
        ({"negentropy": "cube"}, "one of 'nonpolynomial', 'gram-charlier'"),
        ({"noise_std": -1}, "noise_std=-1"),
        ({"max_iter": 0}, "max_iter=0"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        SparseCodeShrinkage(**parameters).fit(random_array((10, 6)))


@parametrize_with_checks([SparseCodeShrinkage()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)
