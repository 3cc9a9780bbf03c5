import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from skseis._restore.deconvolution.effect import bandwidth, phase_rotation
from tests.support import random_array

FREQUENCIES = fft.rfftfreq(1000)
SPECTRA = fft.rfft(random_array((40, 1000))) * ((FREQUENCIES > 0.08) & (FREQUENCIES < 0.3))


def test_the_bandwidth_is_that_of_the_pass_band():
    assert bandwidth(fft.irfft(SPECTRA)) == pytest.approx((0.08, 0.3), abs=0.01)


@given(st.floats(-170, 170), st.floats(-8, 8))
def test_a_rotation_is_told_from_a_delay(degrees, delay):
    phase = np.radians(degrees) - 2 * np.pi * FREQUENCIES * delay
    found = phase_rotation(fft.irfft(SPECTRA), fft.irfft(SPECTRA * np.exp(1j * phase)))
    assert found.degrees == pytest.approx(degrees, abs=1)
    assert found.delay == pytest.approx(delay, abs=0.02)
