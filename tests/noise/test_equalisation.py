import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from skseis._signal.shifts import delay_traces
from skseis.datasets import add_noise, make_gather, make_section
from skseis.noise._channels import _usual
from skseis.noise._coupling import _frame_sums
from skseis.noise._equalisation import centre, equalise, fill_gaps
from tests.support import misfit, random_array

CLEAN = make_gather(random_state=0)
NOISY = add_noise(CLEAN, 5, random_state=0)


def evened(X):
    record = centre(X)
    equalise(record)
    return record, X - record.scale * (record.steady + record.bursts)


@pytest.mark.parametrize("X", [CLEAN, NOISY, make_section(random_state=0)])
def test_ordinary_traces_are_left_alone(X):
    np.testing.assert_array_equal(evened(X)[1], X)


def test_the_strong_end_of_a_gather_is_no_noisy_band():
    gather = CLEAN[::-3] * np.linspace(0, 3, 40, dtype=np.float32)[:, None] ** 2
    shots = np.tile(gather, (3, 1)) + 0.05 * random_array((120, 400))
    assert not evened(shots)[0].channels[:100].any()


def test_a_noisy_trace_is_found_with_its_level():
    X = NOISY.copy()
    X[50] += 0.5 * random_array(400)
    channels = evened(X)[0].channels
    assert np.flatnonzero(channels.any(axis=1)).tolist() == [50]
    assert np.mean(channels[50] ** 2) ** 0.5 == pytest.approx(0.5, rel=0.2)


def test_a_burst_is_found_where_it_is():
    X = NOISY.copy()
    X[50, 160:192] += random_array(32)
    result = evened(X)[1]
    traces, times = np.nonzero(result != X)
    assert set(traces) == {50}
    assert 112 <= times.min() < times.max() < 240
    assert np.std((result - CLEAN)[50, 160:192]) < 0.3


def test_a_dead_trace_is_predicted_along_the_dip():
    X = CLEAN.copy()
    X[100] = 0
    record = centre(X)
    fill_gaps(record)
    straight_across = (CLEAN[99] + CLEAN[101]) / 2
    filled = record.scale * record.traces[100]
    assert misfit(filled, CLEAN[100]) < 0.3 * misfit(straight_across, CLEAN[100])


def test_statics_and_gains_are_found():
    delays, log_gains = random_array((2, len(CLEAN)), 3) * [[0.7], [0.2]]
    rough = delay_traces(CLEAN, delays) * np.exp(log_gains)[:, None]
    coupling = evened(add_noise(rough, 10, random_state=0))[0].coupling
    assert misfit(np.diff(coupling.delays), np.diff(delays)) < 0.2
    assert misfit(np.diff(np.log(coupling.gains)), np.diff(log_gains)) < 0.35


@pytest.mark.parametrize("shape", [(200, 300), (14, 16, 128)])
def test_pure_noise_has_no_statics(shape):
    assert evened(random_array(shape))[0].coupling is None


@pytest.mark.parametrize("n_traces", [1, 9, 60])
def test_the_usual_spectrum_is_the_louder_of_the_quartiles_on_either_side(n_traces):
    spectra = random_array((n_traces, 3)) ** 2
    runs = np.sort(sliding_window_view(np.pad(spectra, [(20, 20), (0, 0)], "reflect"), 21, axis=0))
    expected = np.maximum(runs[:-20, :, 5], runs[20:, :, 5])
    np.testing.assert_array_equal(_usual(spectra, np.ones(n_traces, bool)), expected)


def test_the_sums_over_frames_match_numpy():
    x, p = random_array((2, 3, 4, 5, 14), dtype=np.float32).view(np.complex64)
    counted = random_array(x.shape[:-1], 1) > -1
    x[0, 0, 0] = 0
    weights = (counted & x.any(axis=-1))[..., None] / np.sum(abs(x - p) ** 2, -1, keepdims=True)
    cross, model, misses = (weights * a for a in (x * p.conj(), abs(p) ** 2, abs(x - p) ** 2))
    expected = np.sum([cross, model, misses, model * misses], axis=-2).reshape(4, 12, 7)
    np.testing.assert_allclose(_frame_sums(x, p, counted), expected, atol=1e-6)


def test_slabs_find_what_the_whole_record_does(monkeypatch):
    X = add_noise(make_section((400, 160), n_events=20, random_state=0), 10, random_state=0)
    X[[100, 201]] += 4 * X.std() * random_array((2, 160))
    X[310] *= -1
    records = []
    for size in 2**30, 2**14:
        monkeypatch.setattr("skseis._signal.tiling._SLAB_SAMPLES", size)
        equalise(record := centre(X, n_threads=2))
        records.append(record)
    whole, cut = records
    assert whole.reversed_channels == cut.reversed_channels == (310,)
    assert misfit(cut.traces, whole.traces) < 0.01
    assert misfit(cut.channels, whole.channels) < 0.01
