import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from skseis._accel.lanes import WIDTH
from skseis._signal.dips import _choose_dips, _mean_products, _pairs, measure_dips
from tests.support import random_array, seeds


def mean_products(analytic, lag):
    """Return the cells of each trace with itself, and with its neighbours at three lags."""
    products = [np.roll(analytic, -1, -1) * analytic.conj()]
    for axis in range(analytic.ndim - 1):
        for shift in 0, -lag, lag:
            products.append(np.roll(analytic, (-1, -shift), (axis, -1)) * analytic.conj())
            np.moveaxis(products[-1], axis, 0)[-1] = 0
    return np.reshape(products, (len(products), *analytic.shape[:-1], -1, 4)).mean(axis=-1)


def chosen_dips(means, lag, lowest):
    frequency = np.maximum(np.angle(means[0] + 0.02j), lowest)
    matches = means[1:].reshape(-1, 3, means[0].size).copy()
    matches[:, 0] += 0.02
    scores = np.abs(matches)
    scores[:, 0] = 1.3 * scores[:, 0] + 0.2
    best = scores.argmax(axis=1)
    angles = np.angle(np.take_along_axis(matches, best[:, None], 1)[:, 0])
    return np.array([0, -lag, lag])[best] - angles / frequency.ravel()


@given(seeds, st.sampled_from([(1,), (5,), (3, 4)]), st.integers(1, 20), st.integers(0, 13))
def test_lagged_products_match_numpy(seed, traces, n_cells, lag):
    parts = random_array((2, *traces, 4 * n_cells), seed, np.float32)
    expected = mean_products(parts[0] + 1j * parts[1], lag).ravel()
    means = np.empty(len(expected) + WIDTH, np.complex64)
    _mean_products(*parts.reshape(2, -1, 4 * n_cells), _pairs(traces, lag), means.view("f4"))
    np.testing.assert_allclose(means[:-WIDTH], expected, atol=1e-5)


@given(seeds, st.integers(1, 40))
def test_the_choice_of_dips_matches_numpy(seed, size):
    means = random_array((7 * size + WIDTH, 2), seed, np.float32).view(np.complex64).ravel()
    dips = np.empty(2 * size + WIDTH, np.float32)
    _choose_dips(means.view("f4"), size, 5, 0.1, dips)
    expected = chosen_dips(means[:-WIDTH].reshape(7, size), 5, 0.1)
    np.testing.assert_allclose(dips[:-WIDTH], expected.ravel(), rtol=2e-4, atol=2e-4)


def test_the_dips_of_a_cube_are_those_of_its_smoothed_analytic_signal():
    places = np.indices((9, 11, 64))
    X = np.float32(5 * np.sin(0.6 * (places[2] - 0.8 * places[0] + 0.1 * places[1] ** 2 / 5)))
    means = mean_products(signal.hilbert(X), 5)
    means = ndimage.gaussian_filter(means, [0, 1, 1, 1], mode="nearest", truncate=2.5)
    dips = measure_dips(X, (6, 6, 12), period=10)
    np.testing.assert_allclose(dips.reshape(2, -1), chosen_dips(means, 5, 0.1), atol=1e-3)
