import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage

from skseis._coherent.radon import kernels
from skseis._coherent.radon.solver import SparseFit
from skseis._coherent.radon.transform import RIDGE, Band, Radon
from skseis.datasets._reflections import ricker
from tests.support import misfit, random_array, seeds

BAND = Band(np.linspace(1, 0.2, 20), top=0.3, period=9.0)


def matrices(radon, positions, trend):
    """The operator at each frequency, written out."""
    f = np.arange(radon._n_band)[:, None, None] / radon._n_fft
    plain = np.interp(f, np.linspace(0, 0.5, 20), BAND.amplitudes) ** 0.7 * np.exp(
        -2j * np.pi * f * np.outer(positions, radon.slopes)
    )
    heights = trend * (positions - positions.mean()) / positions.std()
    return np.concatenate([plain, heights[:, None] * plain][: 1 + bool(trend)], axis=2)


@given(seeds, st.integers(3, 13), st.integers(2, 12), st.sampled_from([0.0, 0.5]), st.booleans())
def test_the_kernels_match_the_matrices(seed, n_traces, n_curves, trend, is_even):
    # Even positions alias exactly, where Dirichlet's kernel is 0 / 0.
    positions = np.arange(n_traces, dtype=float) if is_even else random_array(n_traces, seed)
    radon = Radon(positions, 2.0 * np.arange(n_curves) - 3, BAND, 60, 0.7, trend)
    A, n_band = matrices(radon, positions, trend), radon._n_band

    model = random_array((*radon.shape, 2), seed, np.float32).view(np.complex64)[..., 0]
    spectra = fft.fft(model).reshape(-1, radon.shape[-1])[:, :n_band]
    traces = fft.irfft(np.einsum("fxq,qf->xf", A, spectra), radon._n_fft)[:, :60]
    assert misfit(radon.to_traces(model), traces) < 1e-4

    data, back = random_array((n_traces, 60), seed, np.float32), A.conj().transpose(0, 2, 1)
    damped = A @ back + RIDGE * n_curves * np.eye(n_traces)
    fitted = back @ np.linalg.solve(damped, fft.rfft(data, radon._n_fft).T[:n_band, :, None])
    expected = fft.ifft(fitted[..., 0].T, radon.shape[-1]).reshape(radon.shape)
    assert np.linalg.norm(radon.to_model(data) - expected) < 1e-4 * np.linalg.norm(expected)


@given(seeds, st.integers(0, 8))
def test_local_energy_is_a_circular_smoothing(seed, reach):
    model, taps = (
        random_array((3, 32), seed, np.float32),
        random_array(2 * reach + 1, 1, np.float32),
    )
    energies = np.empty((3, 16), np.float32)
    kernels.local_energy(model, taps, energies)
    expected = ndimage.correlate1d(np.abs(model.view(np.complex64)) ** 2, taps, mode="wrap")
    assert misfit(energies, expected) < 1e-5


@given(seeds, st.integers(5, 12))
def test_an_aliased_event_is_found_at_its_own_slope_despite_statics(seed, slope):
    positions, statics = np.arange(16.0) - 7.5, 0.5 * random_array((16, 1), seed)
    times = np.arange(300) - 150 - statics
    flat, steep = (ricker(times - p * positions[:, None], 0.12) for p in (0, slope))
    traces, slopes = (flat + steep).astype(np.float32), np.arange(-14, 14, 1 / 3)
    radon = Radon(positions, slopes, Band.of(traces), 300, 0.5)
    fit = SparseFit(radon, traces, np.ones_like(traces)).sparsen(20, 12).polish(5)
    assert misfit(fit.part(np.abs(slopes - slope)[:, None] < 1.5), steep) < 0.1
