import numpy as np
import pytest

from skseis.datasets import make_sparse_traces


@pytest.mark.parametrize("kind", ["mixed", "ricker", "berlage"])
@pytest.mark.parametrize(("dt", "n_samples"), [(0.004, 300), (0.001, 300), (0.004, 5)])
def test_each_spike_lies_under_the_peak_of_its_wavelet(kind, dt, n_samples):
    traces, spikes, wavelet = make_sparse_traces(
        (3, n_samples), wavelet=kind, dt=dt, density=0.3, random_state=0
    )
    assert wavelet.max() == np.abs(wavelet).max() == 1
    expected = [np.convolve(row, wavelet)[wavelet.argmax() :][:n_samples] for row in spikes]
    np.testing.assert_allclose(traces, expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["mixed", "ricker", "berlage"])
def test_density_and_frequency(kind):
    _, spikes, wavelet = make_sparse_traces(wavelet=kind, frequency=20, density=0.1, random_state=0)
    assert np.mean(spikes != 0) == pytest.approx(0.1, abs=0.01)
    assert np.abs(np.fft.rfft(wavelet, 250)).argmax() == pytest.approx(20, abs=5)
