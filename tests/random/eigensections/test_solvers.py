import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis._random.eigensections.kernels import oja_steps
from skseis._random.eigensections.solvers import GramSVD
from tests.support import dtypes, random_array, seeds


@given(seeds, st.integers(1, 12), st.sampled_from([1, 5, 30, 5000]), dtypes)
def test_gram_svd_matches_lapack(seed, n_rows, n_columns, dtype):
    rows = random_array((n_rows, n_columns), seed, dtype)
    _, values, vectors = np.linalg.svd(rows.astype(float), full_matrices=False)
    svd = GramSVD(rows, 2)
    np.testing.assert_allclose(svd.singular_values, values, rtol=1e-7)
    cosines = np.sum(svd.right_vectors(np.arange(len(values))) * vectors, axis=1)
    np.testing.assert_allclose(np.abs(cosines), 1, atol=1e-7)


@pytest.mark.parametrize("smallest", [1e-2, 1e-6, 1e-14])
def test_vectors_stay_orthonormal_however_weak(smallest):
    rows = random_array((6, 6), 1) @ (np.geomspace(1, smallest, 6)[:, None] * random_array((6, 50)))
    vectors = GramSVD(rows, 1).right_vectors(np.arange(6))
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(6), atol=1e-8)


@given(seeds)
def test_kernel_follows_ojas_rule(seed):
    rows, weights = random_array((15, 7), seed), np.linalg.qr(random_array((7, 3), 1))[0].T.copy()
    order, powers = np.random.default_rng(seed).permutation(15), np.array([3.0, 2.0, 1.0])
    expected, expected_powers = weights.copy(), powers.copy()
    for turn, row in enumerate(rows[order] / 2, start=10):
        share = 2 / (turn + 2)
        for k, weight in enumerate(expected):
            memory = (1 - share) * expected_powers[k]
            weight += share / memory * (weight @ row) * row
            expected_powers[k] = memory * np.linalg.norm(weight)
            weight /= np.linalg.norm(weight)
            row -= (weight @ row) * weight
    oja_steps(rows, order, 2.0, weights, powers, 10)
    np.testing.assert_allclose(weights, expected, atol=1e-10)
    np.testing.assert_allclose(powers, expected_powers)
