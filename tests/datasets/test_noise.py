import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis.datasets import add_noise
from skseis.metrics import snr
from tests.support import dtypes, random_array, scales, seeds


@given(st.floats(-20, 40), st.sampled_from([None, (8, 55)]), seeds, scales, dtypes)
def test_the_ratio_is_exact(level, band, seed, scale, dtype):
    clean = scale * random_array((4, 50), dtype=dtype)
    noisy = add_noise(clean, level, band=band, dt=0.004, growth=2, random_state=seed)
    assert noisy.dtype == dtype
    assert snr(clean, noisy) == pytest.approx(level, abs=1e-3)


def test_the_band_ends_at_half_power():
    noise = add_noise(np.ones((2000, 250)), band=(10, 50), dt=0.004, random_state=0) - 1
    power = np.mean(np.abs(np.fft.rfft(noise)) ** 2, axis=0)  # one bin to a hertz
    np.testing.assert_allclose(power[[2, 10, 50, 90]] / power[25], [0, 0.5, 0.5, 0], atol=0.06)


def test_noise_grows_with_time():
    levels = add_noise(np.ones((4000, 10)), growth=4, random_state=0).std(axis=0)
    assert levels[-1] / levels[0] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"band": (8, 55)}, "dt=None"),
        ({"band": 8, "dt": 0.004}, "two frequencies"),
        ({"band": (8, 200), "dt": 0.004}, "at most 125"),
        ({"growth": 0}, "growth=0"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        add_noise(np.ones((2, 8)), **arguments)
