from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis._signal.taps import box, smooth, triangle
from skseis.metrics import local_similarity
from tests.support import dtypes, random_array, scales, seeds

METHODS = ["shaping", "window"]


@st.composite
def shapes_and_radii(draw):
    shape = draw(st.lists(st.integers(1, 6), min_size=2, max_size=4))
    return tuple(shape), [draw(st.integers(1, 12)) for _ in shape]


def smoothing_matrix(shape, weights):
    def along_one_axis(length, taps):
        matrix = np.zeros((length, length))
        for i in range(length):
            for lag, tap in enumerate(taps, start=-(len(taps) // 2)):
                j = (i + lag) % (2 * length)
                matrix[i, min(j, 2 * length - 1 - j)] += tap
        return matrix

    return reduce(np.kron, map(along_one_axis, shape, weights))


def exact_ratio(numerator, divisor, S):
    n, d = (x.ravel() / np.sqrt(np.mean(divisor**2)) for x in (numerator, divisor))
    return S @ np.linalg.solve(S @ np.diag(d**2 - 0.1) @ S + 0.1 * np.eye(len(S)), S @ (d * n))


@given(shapes_and_radii(), seeds)
def test_smoothing_matches_a_matrix(case, seed):
    shape, radii = case
    X, weights = random_array(shape, seed), [triangle(radius) for radius in radii]
    expected = smoothing_matrix(shape, weights) @ X.ravel()
    np.testing.assert_allclose(smooth(X, weights).ravel(), expected, atol=1e-12)


@given(seeds, st.tuples(st.integers(2, 9), st.integers(2, 9)), dtypes)
def test_shaping_matches_a_direct_solve(seed, radii, dtype):
    a, b = random_array((2, 8, 15), seed, dtype)
    S = smoothing_matrix(a.shape, [triangle(radius) for radius in radii])
    actual = local_similarity(a, b, radius=radii, max_iter=500).ravel() ** 2
    np.testing.assert_allclose(actual, abs(exact_ratio(a, b, S) * exact_ratio(b, a, S)), atol=0.01)


@pytest.mark.parametrize("shape", [(700, 60), (30, 1500), (3, 500, 40)])
def test_tiles_leave_no_seams(shape, monkeypatch):
    a, noise = random_array((2, *shape), dtype=np.float32)
    b = a + noise
    whole = local_similarity(a, b)
    monkeypatch.setattr("skseis.metrics._similarity._TILE_SIZE", 10_000)
    tiled = local_similarity(a, b, n_threads=1)
    assert 0 < np.abs(tiled - whole).max() < 0.02
    np.testing.assert_array_equal(local_similarity(a, b, n_threads=3), tiled)


def test_the_window_gives_the_correlation_coefficient():
    a, b = random_array((2, 9, 12))
    u, v = a[3:6, 2:9].ravel(), b[3:6, 2:9].ravel()
    actual = local_similarity(a, b, radius=(2, 4), method="window")[4, 5]
    assert actual == pytest.approx(u @ v / np.sqrt((u @ u) * (v @ v)))


def test_the_weights():
    np.testing.assert_allclose(triangle(3), np.array([1, 2, 3, 2, 1]) / 9)
    np.testing.assert_allclose(box(2), 1 / 3 * np.ones(3))


@given(st.sampled_from(METHODS), seeds, scales, scales, dtypes)
def test_order_scale_and_threads_do_not_matter(method, seed, a_scale, b_scale, dtype):
    a, b = random_array((2, 4, 10, 30), seed, dtype)
    plain = local_similarity(a, b, method=method, n_threads=1)
    scaled = local_similarity(b * b_scale, a * a_scale, method=method, n_threads=2)
    assert scaled.dtype == dtype
    np.testing.assert_allclose(scaled**2, plain**2, atol=1e-3)


@pytest.mark.parametrize(("method", "expected"), [("shaping", 1), ("window", -1)])
@pytest.mark.parametrize("shape", [(60,), (1, 60), (20, 30), (2, 3, 2, 4, 20)])
def test_a_multiple_is_wholly_similar(method, expected, shape):
    a = random_array(shape)
    similarity = local_similarity(a, -3 * a, method=method)
    assert similarity.shape == shape
    np.testing.assert_allclose(similarity, expected, atol=0.05)


def test_weak_samples_after_strong_ones_keep_their_precision():
    a = random_array((10, 200), dtype=np.float32)
    a[:, :50] *= 1e12
    np.testing.assert_allclose(local_similarity(a, a, method="window"), 1, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_zeros_and_mutes_are_not_similar(method):
    a = random_array((20, 40))
    a[:, :15] = a[7] = 0
    np.testing.assert_array_equal(local_similarity(a, a, method=method) == 0, a == 0)
    assert not local_similarity(a, 0 * a, method=method).any()
    assert not local_similarity(0 * a, 0 * a, method=method).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": np.ones((4, 5))}, "same shape"),
        ({"radius": 0}, "radius=0 .* at least 1"),
        ({"radius": (2, 2, 2)}, "2 axes"),
        ({"method": "box"}, "one of 'shaping', 'window'"),
        ({"max_iter": 0}, "max_iter=0"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        local_similarity(**{"a": np.ones((4, 6)), "b": np.ones((4, 6)), **arguments})


def test_agrees_with_pyortho(field_data):
    stored = np.load(field_data / "local_similarity_reference.npz")
    assert np.abs(local_similarity(stored["a"], stored["b"]) - stored["similarity"]).mean() < 1e-3
