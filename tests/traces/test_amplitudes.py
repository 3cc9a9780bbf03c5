import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis._traces.amplitudes import keep_mutes, muted_samples, piece_power, unit_scale


@given(st.floats(width=32, allow_nan=False, allow_infinity=False).filter(bool))
def test_scaling_is_exact_and_keeps_squares_in_range(peak):
    X = np.float32([[0, peak]])
    scale = unit_scale(X)
    assert math.frexp(scale)[0] == 0.5
    assert 0 < np.square(X / scale).max() < 4
    np.testing.assert_array_equal(X / scale * scale, X)


def test_zeros_have_a_scale_of_one():
    assert unit_scale(np.zeros((2, 2))) == 1


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 9)), min_size=1, max_size=7))
def test_mutes_are_zeros_at_the_ends_and_in_long_runs(pieces):
    trace = np.repeat(*zip(*pieces, strict=True)).astype(float)
    runs = [(value, len(list(run))) for value, run in itertools.groupby(trace)]
    expected = [
        value == 0 and (length >= 8 or number in (0, len(runs) - 1))
        for number, (value, length) in enumerate(runs)
        for _ in range(length)
    ]
    cube = np.asfortranarray(np.tile(trace, (2, 3, 1)))
    np.testing.assert_array_equal(muted_samples(cube), np.tile(expected, (2, 3, 1)))


def test_mutes_are_restored_but_chance_zeros_are_not():
    result = keep_mutes(np.full((2, 5), 7.0), np.float32([[0, 1, 0, 1, 0], [0, 0, 0, 0, 0]]))
    assert result.dtype == np.float32
    assert result.tolist() == [[0, 7, 7, 7, 0], [0, 0, 0, 0, 0]]


@pytest.mark.parametrize("length", [1, 4, 10, 99])
def test_the_power_of_pieces_matches_numpy(length):
    X = np.arange(60, dtype=np.float32).reshape(2, 3, 10) * np.float32(1e25)
    pieces = np.split(X.astype(float) / 8, range(length, 10, length), axis=-1)
    expected = np.stack([np.mean(piece**2, axis=-1) for piece in pieces], axis=-1)
    np.testing.assert_allclose(piece_power(X, length, 8.0), expected)
