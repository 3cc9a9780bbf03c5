import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis.coding import omp
from tests.support import dtypes, misfit, random_array, scales, seeds


def problem(seed, n_rows=12, n_atoms=20, n_features=10):
    atoms = random_array((n_atoms, n_features), seed)
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    return random_array((n_rows, n_features), seed + 1), atoms


def naive_omp(x, atoms, n_nonzero_coefs, tol):
    chosen, code = [], np.zeros(len(atoms))
    while len(chosen) < n_nonzero_coefs and np.sum((x - code @ atoms) ** 2) > tol:
        chosen.append(np.abs(atoms @ (x - code @ atoms)).argmax())
        code[chosen] = np.linalg.lstsq(atoms[chosen].T, x, rcond=None)[0]
    return code


@given(seeds, st.integers(1, 7), st.sampled_from([0.0, 0.5, 4.0]))
def test_matches_the_textbook_pursuit(seed, n_nonzero_coefs, tol):
    X, atoms = problem(seed)
    codes = omp(X, atoms, n_nonzero_coefs=n_nonzero_coefs, tol=tol).toarray()
    expected = [naive_omp(x, atoms, n_nonzero_coefs, tol) for x in X]
    np.testing.assert_allclose(codes, expected, atol=1e-9)


@given(seeds, st.integers(1, 6), dtypes)
def test_residual_is_orthogonal_to_the_chosen_atoms(seed, n_nonzero_coefs, dtype):
    X, atoms = problem(seed)
    codes = omp(X.astype(dtype), atoms, n_nonzero_coefs=n_nonzero_coefs).toarray()
    assert codes.dtype == dtype
    correlations = (X - codes @ atoms) @ atoms.T
    assert np.abs(correlations[codes != 0]).max() < 200 * np.finfo(dtype).eps


@given(seeds, scales, dtypes)
def test_scaling_the_rows_scales_the_codes(seed, scale, dtype):
    X, atoms = problem(seed)
    scaled = omp((scale * X).astype(dtype), atoms, tol=2 * scale**2).toarray().astype(float)
    assert misfit(scaled / scale, omp(X, atoms, tol=2).toarray()) < 1e-4


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_float64_beyond_the_range_of_float32(scale):
    X, atoms = problem(0)
    assert misfit(omp(scale * X, atoms).toarray() / scale, omp(X, atoms).toarray()) < 1e-12


def test_atoms_of_any_norm():
    X, atoms = problem(0)
    stretched = atoms * np.geomspace(1e-3, 1e3, len(atoms))[:, None]
    fit = omp(X, stretched, n_nonzero_coefs=3) @ stretched
    np.testing.assert_allclose(fit, omp(X, atoms, n_nonzero_coefs=3) @ atoms, atol=1e-10)


@given(dtypes)
def test_stops_at_an_exact_match_and_at_dependent_atoms(dtype):
    atoms = np.array([[1, 0, 0], [1, 0, 0], [0, 0, 0], [0.6, 0.8, 0], [0, 1, 0]], dtype)
    X = np.array([[0, 0, 0], [0, 2, 0], [1, 2, 3]], dtype)
    codes = omp(X, atoms, n_nonzero_coefs=50)
    assert np.diff(codes.indptr).tolist() == [0, 1, 2]
    np.testing.assert_allclose(codes @ atoms, X * [1, 1, 0], atol=1e-6)


def test_same_codes_for_any_number_of_threads():
    X, atoms = problem(0, n_rows=40_000, n_features=64)
    one, three = (omp(X, atoms, tol=55, n_threads=n) for n in (1, 3))
    assert one.nnz and not (one != three).nnz


def test_bad_input():
    X, atoms = problem(0)
    with pytest.raises(ValueError, match="one atom to a row"):
        omp(X, atoms.T)
    with pytest.raises(ValueError, match="tol=-1"):
        omp(X, atoms, tol=-1)
    for value, kind in [(np.nan, "NaN"), (np.inf, "infinity")]:
        X[3, 4] = value
        with pytest.raises(ValueError, match=rf"{kind}, first at index \(3, 4\)"):
            omp(X, atoms)
