"""DC bias, its steps from file to file, and slow drift."""

import numpy as np
import obspy
import pytest
from hypothesis import given

from skseis import HighPassFilter, PatchDenoiser, transform_file
from skseis._run.continuous import windows
from skseis._run.continuous.baseline import _steps_between
from tests.run.continuous.recording import DT, cut, earthquake, trace_of, write_traces
from tests.run.continuous.test_streaming import Smoother, filtered, smooth
from tests.support import random_array, seeds

SHAPE, LENGTH = (8, 6000), 1000
CLEAN, NOISE = earthquake(SHAPE, 2300, 500), random_array(SHAPE, dtype=np.float32)
STEPS = np.repeat(100 * random_array((8, 6), 1, dtype=np.float32), LENGTH, axis=1)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW", 3000)
    return lambda estimator, X: np.hstack(filtered(estimator, cut(tmp_path, X, LENGTH, ".sgy")))


@given(seeds)
def test_a_step_is_found_in_white_or_red_noise_and_only_where_it_is(seed):
    noise = random_array((2, 2048), seed)
    noise[1] = noise[1].cumsum()
    before, after = np.hsplit(noise, 2)
    assert np.abs(_steps_between(before, after)).max() < 1
    assert np.all(np.abs(_steps_between(before, after + 20) - 20) < [1, 6])


@pytest.mark.parametrize("estimator", [PatchDenoiser(random_state=0), HighPassFilter(DT)])
def test_files_with_biases_of_their_own_do_not_ring_where_they_meet(run, estimator):
    plain, stepped = (run(estimator, CLEAN + NOISE + bias) - CLEAN for bias in (0, STEPS))
    assert stepped.std() < 1.3 * plain.std()
    assert np.abs(stepped).max() < 1.5 * np.abs(plain).max()


def test_a_filter_that_keeps_a_bias_keeps_that_of_each_file(run):
    np.testing.assert_allclose(run(Smoother(), NOISE + STEPS), smooth(NOISE) + STEPS, atol=0.2)


def test_a_drift_does_not_become_a_staircase(run):
    drift = (STEPS[:, :1] * np.linspace(10, 10.1, SHAPE[1])).astype(np.float32)
    errors = run(PatchDenoiser(random_state=0), CLEAN + NOISE + drift) - CLEAN - drift
    assert np.ptp(errors.reshape(8, 6, LENGTH).mean(axis=-1), axis=1).max() < 0.3


def test_stations_whose_starts_round_apart_leave_no_hole_between_files(tmp_path):
    counts = np.rint(100 * NOISE[:2, :2000] + 1e5).astype("i4")
    # Each file is timed from its earliest station, so B is rounded down and then up.
    first = trace_of(counts[0, :1100], 0), trace_of(counts[1, :1000], 0.4, "B")
    second = trace_of(counts[0, 1100:], 1100), trace_of(counts[1, 1000:], 1000.8, "B")
    paths = [write_traces(tmp_path / f"{i}.mseed", *own) for i, own in enumerate((first, second))]
    (out := tmp_path / "out").mkdir()
    assert "file 2 of 2" in transform_file(HighPassFilter(DT), paths, out)[1].input
    assert max(np.abs(trace.data).max() for trace in obspy.read(out / "*")) < 500
