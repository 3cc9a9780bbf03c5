import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import issparse
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import KSVDDictionary, SGKDictionary
from tests.support import dtypes, misfit, random_array, scales, seeds

LEARNERS = [KSVDDictionary, SGKDictionary]
learners = st.sampled_from(LEARNERS)


@given(learners, seeds, st.sampled_from(["dct", "data"]), st.integers(1, 40), dtypes)
def test_atoms_have_unit_norm(learner, seed, dict_init, n_components, dtype):
    model = learner(n_components, dict_init=dict_init, patch_shape=(3, 4), random_state=seed)
    atoms = model.fit(random_array((30, 12), seed, dtype)).components_
    assert atoms.shape == (n_components, 12)
    np.testing.assert_allclose(np.linalg.norm(atoms, axis=1), 1, rtol=1e-5)


@given(learners, seeds, scales)
def test_scaling_the_input_scales_the_output(learner, seed, scale):
    X = random_array((200, 9), seed)

    def approximate(factor):
        model = learner(noise_std=0.5 * factor, max_iter=3, patch_shape=(3, 3), random_state=0)
        return model.inverse_transform(model.fit_transform(factor * X)) / factor

    assert misfit(approximate(scale), approximate(1)) < 1e-6


@pytest.mark.parametrize("learner", LEARNERS)
def test_same_atoms_for_any_number_of_threads(learner):
    X = random_array((20_000, 64), dtype=np.float32)
    one, three = (learner(max_iter=2, random_state=0, n_threads=n).fit(X) for n in (1, 3))
    np.testing.assert_array_equal(one.components_, three.components_)


@pytest.mark.parametrize(("learner", "n_nonzero_coefs"), [(KSVDDictionary, 2), (SGKDictionary, 1)])
def test_known_atoms_are_found_in_both_polarities(learner, n_nonzero_coefs):
    rng = np.random.default_rng(0)
    atoms = rng.standard_normal((12, 16))
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    chosen = rng.random((800, 12)).argsort(axis=1) < n_nonzero_coefs
    X = (chosen * rng.standard_normal((800, 12))) @ atoms
    model = learner(14, n_nonzero_coefs=n_nonzero_coefs, max_iter=40, random_state=0).fit(X)
    assert np.mean(np.abs(atoms @ model.components_.T).max(axis=1) > 0.99) > 0.9
    assert model.error_[-1] < 0.5 * model.error_[0]


@pytest.mark.parametrize("learner", LEARNERS)
def test_unused_and_duplicate_atoms_are_replaced(learner):
    X = random_array((300, 4)) * [1, 1, 1, 0]
    start = np.array([[1.0, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    atoms = learner(dict_init=start, max_iter=1, random_state=0).fit(X).components_
    assert not atoms[:, 3].any()
    assert abs(atoms[0] @ atoms[1]) < 0.99


def test_codes_keep_only_the_atoms_that_stand_above_the_noise():
    X = random_array((100, 16))
    model = KSVDDictionary(noise_std=0.5, dict_init=np.eye(16), max_iter=0, sparse_output=True)
    codes = model.fit_transform(X)
    assert issparse(codes)
    threshold = 0.5 * np.sqrt(2 * np.log(16) + 1.5)
    np.testing.assert_allclose(codes.toarray(), X * (np.abs(X) > threshold))


def test_pure_noise_is_seldom_coded():
    X = random_array((2000, 64))
    codes = KSVDDictionary(noise_std=1, patch_shape=(8, 8), random_state=0).fit_transform(X)
    assert np.mean(codes.any(axis=1)) < 0.2


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("value", [0.0, 3.0])
def test_zero_and_constant_rows_come_back(learner, value):
    X = np.full((20, 6), value)
    model = learner(random_state=0)
    np.testing.assert_allclose(model.inverse_transform(model.fit_transform(X)), X)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_components": 0}, "n_components=0"),
        ({"n_components": 10**7}, "lower n_components"),
        ({"noise_std": np.nan}, "noise_std=nan"),
        ({"dict_init": "wavelets"}, "one of 'auto', 'dct', 'data'"),
        ({"dict_init": np.ones((4, 5))}, r"shape \(4, 6\)"),
        ({"patch_shape": (2, 2)}, "6 values"),
        ({"max_samples": 0}, "max_samples=0"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        KSVDDictionary(**parameters).fit(random_array((10, 6)))


@parametrize_with_checks([KSVDDictionary(), SGKDictionary()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)
