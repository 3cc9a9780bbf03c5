import numpy as np
import pytest

from skseis._traces.nulls import null_samples
from tests.support import random_array


@pytest.mark.parametrize("scale", [1e-3, 1, 3000])
@pytest.mark.parametrize("value", [1e30, -1e30, -999.25, -9999, np.finfo("f4").max])
def test_a_run_of_nulls_is_found(value, scale):
    X = scale * random_array((6, 50), dtype=np.float32)
    X[2, 10:30] = value
    np.testing.assert_array_equal(null_samples(X), np.float32(value) == X)


def test_a_lone_vast_value_is_null_but_a_spike_is_not():
    X = random_array((6, 50))
    X[2, 10] = 1e4
    assert null_samples(X) is None
    X[2, 10] = 1e30
    assert np.argwhere(null_samples(X)).tolist() == [[2, 10]]


def test_clipped_constant_and_integer_data_have_none():
    times = np.arange(400.0)
    clipped = (50 * np.sin(times / 30)).clip(-1, 1)[None]
    integers = np.round(1000 * random_array((60, 400)))
    assert (integers == -999).any()
    for X in clipped, np.full((3, 20), -999.25), np.zeros((3, 20)), integers:
        assert null_samples(X) is None


def test_several_null_values_are_all_found():
    X = random_array((20, 100))
    X[:3, :20], X[5:8, 30:60], X[10, :9] = 1e30, -1e20, -32768
    np.testing.assert_array_equal(null_samples(X), np.abs(X) > 100)
