import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from scipy import ndimage

from skseis._signal.taps import correlate, gaussian, smooth, triangle
from tests.support import random_array, seeds

MODES = {"constant": "constant", "edge": "nearest", "reflect": "mirror", "symmetric": "reflect"}


@given(seeds, array_shapes(max_side=9), st.integers(1, 12), st.sampled_from(list(MODES)), st.data())
def test_taps_match_a_sliding_sum(seed, shape, n_taps, mode, data):
    X, taps = random_array(shape, seed, np.float32), random_array(n_taps, seed)
    axis, before = (data.draw(st.integers(0, n - 1)) for n in (len(shape), n_taps))
    padding = [(before, n_taps - 1 - before) if a == axis else (0, 0) for a in range(X.ndim)]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(X, padding, mode), n_taps, axis)
    np.testing.assert_allclose(correlate(X, taps, axis, mode, before), windows @ taps, atol=1e-5)


@pytest.mark.parametrize("mode", MODES)
def test_a_gaussian_of_long_complex_lines_matches_scipy(mode):
    X = random_array((2, 40, 150, 2), dtype=np.float32).view(np.complex64)[..., 0]
    expected = ndimage.gaussian_filter(X, [0, 3, 1.2], mode=MODES[mode], truncate=2.5)
    np.testing.assert_allclose(gaussian(X, [3, 1.2], mode), expected, atol=1e-5)


@given(seeds, st.integers(0, 1), st.sampled_from([np.float32, np.float64]))
def test_taps_may_overwrite_their_input(seed, axis, dtype):
    X, taps = random_array((70, 129), seed, dtype), random_array(6, seed)
    expected = ndimage.correlate1d(X, taps, axis)
    assert correlate(X, taps, axis, "symmetric", out=X) is X
    np.testing.assert_allclose(X, expected, atol=100 * np.finfo(dtype).eps)


@given(seeds, st.sampled_from([(3, 700), (90, 5, 17), (400, 3)]))
def test_each_axis_is_smoothed_by_its_own_weights_in_one_pass(seed, shape):
    X = expected = random_array(shape, seed, np.float32)
    weights = [triangle(radius) for radius in (3, 1, 2)[: len(shape)]]
    for axis, taps in enumerate(weights):
        expected = ndimage.correlate1d(expected, taps, axis)
    np.testing.assert_allclose(smooth(X, weights), expected, atol=1e-5)
