from functools import partial
from itertools import islice

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skseis import SGKDictionary
from skseis._coders.dictionary.initial import cosine_atoms, unit_rows
from skseis._coders.dictionary.learning import (
    exact_ksvd_update,
    improve_atoms,
    ksvd_update,
    sgk_update,
)
from skseis.coding import omp
from tests.support import random_array, seeds


def coded(seed, n_nonzero_coefs):
    X, atoms = random_array((60, 6), seed), unit_rows(random_array((8, 6), seed + 1))
    return X, atoms, omp(X, atoms, n_nonzero_coefs=n_nonzero_coefs)


def naive_ksvd(X, atoms, codes):
    atoms = atoms.copy()
    for k in np.flatnonzero(codes.any(axis=0)):
        users, before = codes[:, k] != 0, codes[:, k].copy()
        codes[:, k] = 0
        unexplained = (X - codes @ atoms)[users]
        atoms[k] = unit_rows(before[None, users] @ unexplained)
        codes[:, k] = before
    return atoms


@given(seeds, st.integers(1, 4))
def test_a_sweep_is_one_power_step_for_each_atom(seed, n_nonzero_coefs):
    X, atoms, codes = coded(seed, n_nonzero_coefs)
    expected = naive_ksvd(X, atoms, codes.toarray())
    np.testing.assert_allclose(ksvd_update(X, atoms, codes, 1), expected, atol=1e-10)


@given(seeds)
def test_repeated_sweeps_reach_the_exact_svd(seed):
    X, atoms, codes = coded(seed, 1)
    for _ in range(500):
        atoms = ksvd_update(X, atoms, codes, 1)
        codes.data = np.sum(X * atoms[codes.indices], axis=1)
    for k in np.unique(codes.indices):
        leading = np.linalg.svd(X[codes.indices == k])[2][0]
        np.testing.assert_allclose(abs(leading @ atoms[k]), 1, atol=1e-8)


@given(seeds)
def test_sgk_takes_the_signed_mean(seed):
    X, atoms, codes = coded(seed, 1)
    sums = np.sign(codes.toarray()).T @ X
    used = sums.any(axis=1)
    updated = sgk_update(X, atoms, codes, 1)
    np.testing.assert_allclose(updated[used], unit_rows(sums[used]))
    np.testing.assert_allclose(updated[~used], atoms[~used])


def test_a_complete_dct_is_orthonormal_and_a_larger_one_spans():
    X = random_array((50, 12))
    complete = cosine_atoms(X, (3, 1, 4), 12)
    np.testing.assert_allclose(complete @ complete.T, np.eye(12), atol=1e-12)
    larger = cosine_atoms(X, (3, 1, 4), 29)
    assert larger.shape == (29, 12)
    assert np.linalg.matrix_rank(larger) == 12


@given(seeds, st.integers(1, 4))
def test_the_exact_sweep_takes_each_singular_vector(seed, n_nonzero_coefs):
    X, atoms, sparse = coded(seed, n_nonzero_coefs)
    updated, codes = exact_ksvd_update(X, atoms, sparse, 1), sparse.toarray()
    for k in np.flatnonzero(codes.any(axis=0)):
        users = codes[:, k] != 0
        codes[:, k] = 0
        left, values, right = np.linalg.svd((X - codes @ atoms)[users])
        atoms[k], codes[users, k] = right[0], values[0] * left[:, 0]
    np.testing.assert_allclose(np.abs(np.sum(updated * atoms, axis=1)), 1, atol=1e-8)


def test_sgk_learns_with_one_atom_to_a_row_however_many_it_codes_with():
    X = random_array((300, 8))
    one, many = (SGKDictionary(12, n_nonzero_coefs=n, random_state=0).fit(X) for n in (1, 4))
    np.testing.assert_array_equal(many.components_, one.components_)
    assert np.count_nonzero(many.transform(X)[0]) == 4


@given(seeds, st.sampled_from([0.0, 2.0]), st.sampled_from([1, 9, 16, 37]))
def test_the_single_pass_of_sgk_is_its_coding_and_its_update(seed, least_gain, n_atoms):
    X, atoms = random_array((301, 6), seed), unit_rows(random_array((n_atoms, 6), seed + 1))
    fused, plain = (
        next(improve_atoms(X, atoms, update, 1, least_gain, np.random.default_rng(0), 1))
        for update in (sgk_update, lambda *arguments: sgk_update(*arguments))
    )
    np.testing.assert_allclose(fused[0], plain[0], atol=1e-9)
    np.testing.assert_allclose(fused[1], plain[1])


@given(seeds, st.sampled_from([60, 3100]))
def test_a_round_in_one_pass_is_a_coding_and_then_a_sweep(seed, n_rows):
    X, atoms = random_array((n_rows, 6), seed), unit_rows(random_array((8, 6), seed + 1))
    (fused, error), (apart, expected) = (
        list(islice(improve_atoms(X, atoms, update, 2, 0.5, np.random.default_rng(0), 2), 2))[-1]
        for update in (ksvd_update, partial(ksvd_update))  # which is not recognised
    )
    np.testing.assert_allclose(fused, apart, atol=1e-10)
    np.testing.assert_allclose(error, expected)


@given(seeds)
def test_the_cosines_that_hold_most_energy_are_chosen(seed):
    X = random_array((40, 24), seed)
    every = cosine_atoms(X, (2, 3, 4), 24)
    strongest = np.sort(np.argsort(-np.square(X @ every.T).sum(axis=0))[:9])
    np.testing.assert_allclose(cosine_atoms(X, (2, 3, 4), 9), every[strongest])
