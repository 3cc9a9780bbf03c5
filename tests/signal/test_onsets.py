import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis._signal.onsets import silent_lengths
from tests.support import random_array, seeds

TIMES = np.arange(600)


def lengths(X, **options):
    return silent_lengths(X.astype(np.float32), X == 0, 8, **options)


@given(seeds, st.floats(0, 2), st.floats(-4, 4))
def test_the_silence_ends_shortly_before_the_arrival(seed, power, dip):
    onsets = 250 + dip * (np.arange(40) - 20)
    X = random_array((40, 600), seed) * np.where(onsets[:, None] <= TIMES, 10, 1)
    early = onsets - lengths(X * (TIMES + 20) ** power)
    assert early.min() >= 0
    assert np.median(early) < 60


@pytest.mark.parametrize("power", [0, 2])
def test_steady_noise_is_silent_throughout(power):
    assert np.median(lengths(random_array((40, 600)) * (TIMES + 20.0) ** power)) == 600
