"""The kernels of the refinement and the inverse, against dense linear algebra."""

import numpy as np
from hypothesis import given
from scipy.linalg import convolution_matrix
from sklearn.linear_model import Lasso

from skseis._restore.deconvolution import kernels
from skseis._restore.deconvolution.inverse import deconvolve
from tests.support import misfit, random_array, seeds


def problem(seed):
    wavelet, live = random_array(5, seed), np.ones(44)
    live[:3] = live[20:26] = 0
    wavelet /= np.linalg.norm(wavelet)
    matrix = live[:, None] * convolution_matrix(wavelet, 40)
    return live * random_array(44, seed + 1), live, wavelet, matrix


@given(seeds)
def test_sweeps_solve_the_lasso(seed):
    series, live, wavelet, matrix = problem(seed)
    residual, spikes = series.copy(), np.zeros(40)
    for _ in range(200):
        kernels.sweep_spikes(residual, live, spikes, wavelet, np.full(40, 0.5), 4)
    lasso = Lasso(0.5 / 44, fit_intercept=False, tol=1e-10, max_iter=10**5).fit(matrix, series)
    np.testing.assert_allclose(residual, series - lasso.predict(matrix), atol=1e-5)
    np.testing.assert_allclose(residual, series - matrix @ spikes, atol=1e-10)


@given(seeds)
def test_sparse_correlation_and_convolution(seed):
    series, live, wavelet, matrix = problem(seed)
    spikes = np.maximum(random_array(40, seed), 0)
    np.testing.assert_allclose(
        kernels.correlate_spikes(spikes, series, 5), np.correlate(series, spikes), atol=1e-12
    )
    np.testing.assert_allclose(
        kernels.correlate_spikes(spikes, spikes, 5), np.correlate(spikes, spikes, "full")[39:44]
    )
    expected = series - matrix @ spikes
    kernels.subtract_wavelets(series, live, spikes, wavelet)
    np.testing.assert_allclose(series, expected, atol=1e-12)


@given(seeds)
def test_inverse_is_damped_least_squares(seed):
    wavelet, trace = random_array(9, seed), random_array(50, seed + 1)
    matrix = convolution_matrix(wavelet, 250)
    padded = np.pad(trace, (100 + wavelet.argmax(), 108 - wavelet.argmax()))
    normal = matrix.T @ matrix + 0.5 * (wavelet @ wavelet) * np.eye(250)
    expected = np.linalg.solve(normal, matrix.T @ padded)[100:150]
    assert misfit(deconvolve(trace[None], wavelet, 0.5, 1)[0], expected) < 0.01
