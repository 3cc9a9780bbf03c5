import numpy as np
import pytest

from skseis._core.amplitudes import muted_samples
from skseis.datasets import add_noise, make_gather, make_section
from skseis.noise._erratic import PIECE_SAMPLES, excess_noise
from skseis.noise._traces import mend_traces
from tests.support import misfit, random_array

CLEAN = make_gather(random_state=0)
NOISY = add_noise(CLEAN, 5, random_state=0)


def excess(X):
    return excess_noise(X, muted_samples(X))


@pytest.mark.parametrize("X", [CLEAN, NOISY, make_section(random_state=0)])
def test_ordinary_traces_are_left_alone(X):
    assert mend_traces(X, muted_samples(X), find_erratic=True) is X


def test_the_strong_end_of_a_gather_is_no_noisy_band():
    gather = CLEAN[::-3] * np.linspace(0, 3, 40, dtype=np.float32)[:, None] ** 2
    shots = np.tile(gather, (3, 1)) + 0.05 * random_array((120, 400))
    assert not excess(shots)[:100].any()


def test_a_noisy_trace_is_found():
    X = NOISY.copy()
    X[50] += 0.5 * random_array(400)
    assert np.flatnonzero(excess(X).any(axis=1)).tolist() == [50]


def test_a_burst_is_found_where_it_is():
    X = NOISY.copy()
    X[50, 160:192] += random_array(32)
    found = excess(X)
    assert np.flatnonzero(found.any(axis=1)).tolist() == [50]
    assert 160 <= PIECE_SAMPLES * found[50].argmax() < 192


def test_a_dead_trace_is_predicted_along_the_dip():
    X = CLEAN.copy()
    X[100] = 0
    mended = mend_traces(X, muted_samples(X), find_erratic=False)
    straight_across = (CLEAN[99] + CLEAN[101]) / 2
    assert misfit(mended[100], CLEAN[100]) < 0.3 * misfit(straight_across, CLEAN[100])
    np.testing.assert_array_equal(np.delete(mended, 100, 0), np.delete(X, 100, 0))
