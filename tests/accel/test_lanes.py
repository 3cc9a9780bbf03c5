"""Lanes mean the same compiled as in NumPy; and the algebra on them, against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis._accel import lanes, products
from skseis._accel.eigen import eigh
from skseis._accel.jit import jit
from skseis._accel.lanes import RUN, WIDTH, load, store
from skseis._accel.products import multiply
from tests.support import dtypes, random_array, seeds


def arithmetic(X, starts):
    a, b = load(X, 3), load(X, 21)
    store(X, 40, (a + b) * (a - b) / (2 + b * b) - 0.5 * a + lanes.zeros(X))
    store(X, 60, 1 / (lanes.root(lanes.magnitude(a)) + 1) - X[0])
    X[0], X[1] = lanes.total(a), lanes.highest(b)


def choices(X, starts):
    a, b = load(X, 3), load(X, 21)
    store(X, 40, lanes.smaller(a, b))
    store(X, 60, lanes.larger(a, b))
    store(X, 80, lanes.where_less(a, b, a + 1, lanes.where_less(a, a, a, b - 1)))


def complex_numbers(X, starts):
    real, imaginary = lanes.load_complex(X, 3)
    lanes.store_complex(X, 25, imaginary, real * 2)


def runs(X, starts):
    a, b, c, d = lanes.load_runs(X, starts, 2, 5)
    lanes.add_runs(X, starts, 4, 40, (d, c * 2, a, b))


def tags(X, starts):
    leaders = lanes.larger(lanes.tagged(load(X, 3), 0, 31), lanes.tagged(load(X, 19), WIDTH, 31))
    store(X, 40, leaders)
    X[0] = lanes.tag_of(lanes.highest(leaders), 31)


@given(seeds, dtypes)
def test_the_highest_tag_is_the_place_of_the_largest_magnitude(seed, dtype):
    X = random_array(100, seed, dtype)
    COMPILED[tags](X, None)
    assert X[0] == np.abs(X[3:35]).argmax()
    assert [lanes.tag_mask(n) for n in (1, 16, 17, 32, 33, 129)] == [15, 15, 31, 31, 63, 255]


COMPILED = {use: jit(use) for use in (tags, arithmetic, choices, complex_numbers, runs)}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("use", COMPILED)
@given(seeds)
def test_compiled_lanes_do_what_numpy_does(use, dtype, seed):
    X = random_array(100, seed, dtype)
    starts = np.random.default_rng(seed).integers(30 - RUN, size=WIDTH + 4, dtype=np.uint32)
    expected = X.copy()
    use(expected, starts)
    assert not np.array_equal(expected, X)
    COMPILED[use](X, starts)
    np.testing.assert_allclose(X, expected, atol=100 * np.finfo(dtype).eps, rtol=0)


def test_aligned_arrays_start_a_cache_line():
    arrays = [lanes.aligned_empty((n, 3)) for n in range(1, 30)]
    assert {array.ctypes.data % 64 for array in arrays} == {0}
    assert [array.shape for array in arrays] == [(n, 3) for n in range(1, 30)]


@jit
def call_multiply(matrix, values, out):
    multiply(matrix, values, out, values.shape[0], values.shape[2])


@given(seeds, st.integers(1, 14), st.integers(1, 9), st.integers(1, 3), st.integers(1, 3))
def test_products_match_matmul(seed, n_rows, depth, n_panels, n_lanes):
    matrix = random_array((n_rows, depth), seed, np.float32)
    values = random_array((n_panels, depth, n_lanes * WIDTH), seed + 1, np.float32)
    expected = (matrix @ np.hstack(values)).ravel()
    out = np.full(len(expected) + WIDTH, 7, np.float32)
    call_multiply(matrix, values, out)
    np.testing.assert_allclose(out, [*expected, *[7] * WIDTH], atol=1e-5)


@pytest.mark.parametrize("n_columns", [1, 2])
def test_products_are_right_for_registers_of_either_size(monkeypatch, n_columns):
    monkeypatch.setattr(products, "COLUMNS", n_columns)
    matrix, rows = random_array((7, 5), 0, np.float32), random_array((40, 5), 1, np.float32)
    out = np.empty((7, 48), np.float32)
    multiply(matrix, products.as_panels(rows), out, 3, WIDTH)  # as plain Python
    np.testing.assert_allclose(out, np.pad(matrix @ rows.T, [(0, 0), (0, 8)]), atol=1e-5)


def check_eigenvectors(matrix):
    size = len(matrix)
    stack = np.zeros((4, 96, 96), np.float32)  # amid others, of which one is empty
    stack[0], stack[2, :size, :size], stack[3, 0, 0] = 1 + np.eye(96), matrix, 5
    values, vectors = eigh(stack, np.array([96, 0, size, 1]))
    assert (values[3, 0], vectors[3].sum(), vectors[1].any()) == (5, 1, False)
    values, vectors = values[2, :size], vectors[2, :size, :size]
    slack = 3e-6 * np.linalg.norm(matrix, 2)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(size), atol=1e-5)
    np.testing.assert_allclose(vectors.T * values @ vectors, matrix, atol=slack, rtol=0)
    np.testing.assert_allclose(np.sort(values), np.linalg.eigvalsh(matrix), atol=slack)


@given(seeds, st.integers(1, 96), st.integers(1, 200), st.floats(0, 6), st.integers(-15, 10))
def test_covariances_are_diagonalised(seed, size, n_members, decades, exponent):
    members = random_array((n_members, size), seed) * np.logspace(0, -decades, size)
    check_eigenvectors(10.0**exponent * members.T @ members)


@pytest.mark.parametrize(
    "matrix",
    [
        np.zeros((5, 5)),
        np.eye(20),
        np.ones((33, 33)),
        np.eye(17)[::-1],
        np.kron(np.eye(6), np.ones((3, 3))),
        np.eye(21, k=1) + np.eye(21, k=-1) + np.diag(np.abs(np.arange(-10, 11))),
        np.pad(np.ones((2, 2)), 9),
    ],
)
def test_repeated_and_zero_eigenvalues(matrix):
    check_eigenvectors(matrix)
