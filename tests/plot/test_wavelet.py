from io import BytesIO

import numpy as np
import pytest

from skseis import plot
from skseis.datasets import make_sparse_traces


def test_time_zero_is_the_peak_and_each_spectrum_is_named():
    traces, spikes, wavelet = make_sparse_traces(wavelet="ricker", random_state=0)
    left, right = plot.wavelet(wavelet, 1e20 * traces, spikes, dt=0.004).axes
    times, values = left.lines[-1].get_data()
    np.testing.assert_allclose(times, np.arange(-60, 61, 4))
    np.testing.assert_array_equal(values, wavelet)
    labels = [text.get_text() for text in right.get_legend().get_texts()]
    assert labels == ["Input", "Output", "Wavelet"]
    _, output, pulse = (line.get_data() for line in right.lines)
    assert pulse[0][pulse[1].argmax()] == pytest.approx(25, abs=1)
    assert np.ptp(output[1]) < 8


def test_draws_a_dead_cube_without_dt():
    figure = plot.wavelet([1.0], np.zeros((2, 3, 9)), np.zeros((2, 3, 9)))
    figure.savefig(BytesIO())
    assert figure.axes[0].get_xlabel() == "Time (samples)"


@pytest.mark.parametrize("wavelet", [np.ones((2, 3)), np.ones(10)])
def test_bad_wavelets(wavelet):
    with pytest.raises(ValueError, match="1-D array no longer than a trace"):
        plot.wavelet(wavelet, np.ones((2, 9)), np.ones((2, 9)))
