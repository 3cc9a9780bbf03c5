import math

import numpy as np
import pytest
from hypothesis import given

from skseis.metrics import snr
from tests.support import dtypes, random_array, scales, seeds


@given(seeds, scales, dtypes)
def test_snr_is_the_energy_ratio_at_any_scale(seed, scale, dtype):
    clean, noise = random_array((2, 5, 30), seed)
    expected = 10 * np.log10(np.sum(clean**2) / np.sum(noise**2))
    pair = (scale * np.array([clean, clean + noise])).astype(dtype)
    assert snr(*pair) == pytest.approx(expected, abs=1e-4)


def test_limits():
    ones, zeros = np.ones(4), np.zeros(4)
    assert snr(ones, ones) == snr(zeros, zeros) == math.inf
    assert snr(zeros, ones) == -math.inf
    assert snr(ones, zeros) == 0


def test_integers_do_not_wrap():
    assert snr(np.int8([[100]]), np.int8([[-100]])) == pytest.approx(20 * math.log10(0.5))


def test_shapes_are_not_broadcast():
    with pytest.raises(ValueError, match="same shape"):
        snr(np.ones((3, 4)), np.ones((1, 4)))
