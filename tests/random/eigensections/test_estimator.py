import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import EigensectionFilter
from skseis.datasets import add_noise
from skseis.metrics import snr
from tests.support import dtypes, misfit, random_array, scales, seeds

solvers = st.sampled_from(["svd", "oja"])
shapes = st.sampled_from([(5, 40), (30, 6), (4, 3, 20), (6, 2, 3, 7)])


def low_rank(shape, rank, seed=0):
    return np.tensordot(
        random_array((shape[0], rank), seed), random_array((rank, *shape[1:]), seed + 1), 1
    )


@given(solvers, shapes, st.integers(1, 4), seeds, st.booleans())
def test_projection_is_idempotent_and_adds_no_energy(solver, shape, rank, seed, has_dead_trace):
    model = EigensectionFilter(rank, solver=solver, random_state=0).fit(random_array(shape, seed))
    X = random_array(shape, seed + 1)
    if has_dead_trace:
        X.reshape(-1, shape[-1])[1] = 0
    once = model.transform(X)
    assert misfit(model.transform(once), once) < 1e-8
    assert np.linalg.norm(once) <= np.linalg.norm(X) * (1 + 1e-10)


@given(solvers, shapes, seeds, dtypes, st.booleans())
def test_full_rank_is_the_identity(solver, shape, seed, dtype, as_share):
    X = random_array(shape, seed, dtype)
    rank = 1.0 if as_share else min(len(X), X[0].size)
    result = EigensectionFilter(rank, solver=solver, random_state=0).fit_transform(X)
    assert result.dtype == dtype
    assert misfit(result, X) < 1e-5


@given(solvers, seeds, scales, dtypes)
def test_scaling_the_input_scales_the_output(solver, seed, scale, dtype):
    X = add_noise(low_rank((10, 4, 30), 2, seed), 10, random_state=seed).astype(dtype)
    model = EigensectionFilter(solver=solver, random_state=0)
    scaled = model.fit_transform(X * dtype(scale)).astype(float) / scale
    assert misfit(scaled, model.fit_transform(X)) < 1e-4


@given(seeds, st.integers(1, 3), st.sampled_from([(12, 10, 50), (100, 80), (300, 40)]))
def test_auto_finds_the_rank(seed, rank, shape):
    X = add_noise(low_rank(shape, rank, seed), 15, random_state=seed)
    assert EigensectionFilter().fit(X).n_components_ == rank


@pytest.mark.parametrize("solver", ["svd", "oja"])
def test_auto_keeps_none_of_noise_and_all_of_a_clean_signal(solver):
    model = EigensectionFilter(solver=solver, random_state=0)
    assert not model.fit_transform(random_array((40, 60))).any()
    clean = low_rank((20, 60), 3).astype(np.float32)
    assert misfit(model.fit_transform(clean), clean) < 1e-5
    assert model.n_components_ == 3


@pytest.mark.parametrize("solver", ["svd", "oja"])
@pytest.mark.parametrize(
    "X", [np.zeros((5, 9)), np.full((5, 3, 9), 7), random_array((1, 9)), random_array((2, 3, 9))]
)
def test_data_with_no_plateau_comes_back(solver, X):
    np.testing.assert_allclose(EigensectionFilter(solver=solver).fit_transform(X), X)


def test_share_and_subset_match_the_svd():
    X = random_array((8, 5, 20))
    left, values, right = np.linalg.svd(X.reshape(8, -1), full_matrices=False)
    share = np.sum(values[:3] ** 2) / np.sum(values**2)
    counts = [EigensectionFilter(share + step).fit(X).n_components_ for step in (-1e-6, 1e-6)]
    assert counts == [3, 4]
    expected = (left * values)[:, [1, 4]] @ right[[1, 4]]
    assert misfit(EigensectionFilter([4, 1]).fit_transform(X).reshape(8, -1), expected) < 1e-10


@pytest.mark.parametrize("n_components", [3, [0, 2]])
@pytest.mark.parametrize("n_batches", [0, 4, 60])
def test_oja_agrees_with_the_svd(n_components, n_batches):
    X = add_noise(low_rank((60, 4, 25), 3), 10, random_state=0)
    exact = EigensectionFilter(n_components).fit(X)
    model = EigensectionFilter(n_components, solver="oja", random_state=0)
    for batch in np.split(X, n_batches) if n_batches else []:
        model.partial_fit(batch)
    result = model.transform(X) if n_batches else model.fit_transform(X)
    assert misfit(result, exact.transform(X)) < 0.02
    np.testing.assert_allclose(model.singular_values_, exact.singular_values_[:3], rtol=0.005)


def test_partial_fit_goes_on_from_fit_and_needs_oja():
    X = low_rank((8, 3, 20), 2)
    model = EigensectionFilter(2, solver="oja", random_state=0).fit(X[:4]).partial_fit(X[4:])
    np.testing.assert_allclose(model.singular_values_, np.linalg.svd(X.reshape(8, -1))[1][:2])
    assert not hasattr(EigensectionFilter(), "partial_fit")


def test_dead_sections_do_not_lower_the_plateau():
    X = add_noise(low_rank((20, 60), 2), 5, random_state=0)
    padded = np.vstack([np.zeros((30, 60)), X])
    result = EigensectionFilter().fit_transform(padded)
    assert not result[:30].any()
    assert misfit(result[30:], EigensectionFilter().fit_transform(X)) < 1e-10


@pytest.mark.parametrize("in_batches", [False, True])
def test_dead_traces_do_not_dim_the_other_gathers(in_batches):
    live = np.random.default_rng(0).random((24, 10, 1)) > 0.1
    clean = low_rank((24, 10, 30), 2) * live
    model = EigensectionFilter(2, solver="oja" if in_batches else "svd", random_state=0)
    for batch in np.split(np.tile(clean, (8, 1, 1)), 16) if in_batches else []:
        model.partial_fit(batch)
    result = model.transform(clean) if in_batches else model.fit_transform(clean)
    assert not (result * ~live).any()
    as_zeros = EigensectionFilter(2).fit_transform(clean.reshape(24, -1)).reshape(clean.shape)
    assert snr(clean, result) > snr(clean, as_zeros) + 10


def test_any_number_of_gathers_but_only_of_the_fitted_shape():
    X = random_array((6, 4, 20))
    model = EigensectionFilter(2).fit(X)
    np.testing.assert_allclose(model.transform(X[3]), model.transform(X)[3])
    with pytest.raises(ValueError, match=r"eigensections have shape \(4, 20\)"):
        model.transform(X[:, :3])


def test_learns_from_a_sample_and_on_any_number_of_threads():
    X = low_rank((300, 2, 2100), 2).astype(np.float32)
    models = [EigensectionFilter(max_samples=20, random_state=0, n_threads=n) for n in (1, 3)]
    one, three = (model.fit_transform(X) for model in models)
    np.testing.assert_array_equal(one, three)
    assert len(models[0].singular_values_) == 20
    assert misfit(one, X) < 1e-5


def test_oja_warns_if_it_is_cut_short():
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        EigensectionFilter(2, solver="oja", max_iter=1).fit(random_array((20, 30)))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_components": 7}, "6 sections of 40 samples give at most 6"),
        ({"n_components": 10**12}, "at most 6"),
        ({"n_components": [0, 6]}, "needs 7 components"),
        ({"n_components": [-1]}, "at least 0"),
        ({"n_components": 0}, "n_components=0"),
        ({"n_components": 2.0}, "a share of the energy"),
        ({"n_components": []}, "a list of indices"),
        ({"n_components": "all"}, "a count"),
        ({"solver": "qr"}, "one of 'svd', 'oja'"),
        ({"max_samples": 0}, "max_samples=0"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        EigensectionFilter(**parameters).fit(random_array((6, 4, 10)))


@parametrize_with_checks([EigensectionFilter(), EigensectionFilter(1, solver="oja")])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("shape", "omega"), [((40, 40), 2.858), ((20, 400), 1.507)])
def test_auto_cuts_at_the_threshold_of_gavish_and_donoho(shape, omega):
    values = np.ones(shape[0])
    values[:3] = 10, 1.02 * omega, 0.98 * omega
    axes = np.linalg.qr(random_array(shape[::-1]))[0].T
    assert EigensectionFilter().fit(values[:, None] * axes).n_components_ == 2
