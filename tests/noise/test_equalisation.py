import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from skseis._signal.dc_bias import _parts
from skseis._signal.frames import Frames
from skseis._signal.shifts import delay_traces
from skseis.datasets import add_noise, make_gather, make_section
from skseis.noise._channels import _steady_spectra, _usual
from skseis.noise._coupling import _frame_sums
from skseis.noise._equalisation import centre, equalise, fill_gaps
from skseis.noise._likeness import Likeness
from skseis.noise._sample import _banded_means
from tests.support import misfit, random_array, seeds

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


@given(seeds, st.integers(2, 40))
def test_steady_spectra_match_numpy(seed, n_frequencies):
    powers = np.float32(random_array((2, 5, 12, n_frequencies), seed) ** 2)
    powers[:, :, 3] *= 1e4
    live = np.float32(random_array((2, 5, 12), seed + 1).clip(-1, 0) + 1)
    live[0, 0] = 0
    spectra = _steady_spectra(powers, live)
    for trace in np.ndindex(2, 5):
        own, shares = (a[trace][live[trace] > 0.75] for a in (powers, live))
        expected = np.zeros(n_frequencies)
        if len(own):
            quiet = np.sort(own.mean(axis=1) / shares)[len(own) // 4]
            expected = np.minimum(2 * quiet / own.mean(axis=1), 1) @ own / shares.sum()
        expected = ndimage.correlate1d(expected, [0.25, 0.5, 0.25], mode="mirror")
        np.testing.assert_allclose(spectra[trace], expected, rtol=1e-4)


@given(seeds, st.integers(1, 200))
def test_the_moments_of_each_part_leave_mutes_out(seed, n_samples):
    X = 1e4 + random_array((4, n_samples), seed)
    muted = random_array(X.shape, seed + 1) > [[9], [1], [0], [-9]]
    moments = _parts(X, muted)
    edges = np.linspace(0, n_samples, moments.shape[-1] + 1).astype(int)
    for trace, part in np.ndindex(moments.shape[1:]):
        values, gaps = (a[trace, edges[part] : edges[part + 1]] for a in (X, muted))
        live = values[~gaps]
        expected = [live.mean(), live.var(), len(live)] if gaps.mean() <= 0.5 else [0, 0, 0]
        np.testing.assert_allclose(moments[:, trace, part], expected, atol=1e-9)


@given(seeds, st.integers(1, 12))
def test_cross_spectra_are_means_over_blocks_of_pairs(seed, distance):
    X = random_array((2, 12, 80), seed, np.float32)
    likeness = Likeness(X, np.zeros(X.shape, bool), Frames(80, 32))
    among = random_array(likeness.powers.shape, seed + 1) > -0.5
    means, counts = likeness.cross_spectra(among, distance, 5)
    is_pair = among[:, distance:] & among[:, :-distance]
    products = likeness.units[:, distance:] * likeness.units[:, :-distance].conj()
    assert counts.sum() == is_pair.sum()
    for number, (line, block) in enumerate(np.ndindex(2, -((distance - 12) // 5))):
        traces = slice(5 * block, 5 * block + 5)
        chosen = products[line, traces][is_pair[line, traces]]
        np.testing.assert_allclose(means[0, number], chosen.sum(0) / max(len(chosen), 1), atol=1e-6)


def test_banded_means_keep_a_faint_far_end_exact():
    values = np.float32(10.0 ** -np.arange(0, 30, 0.5))[:, None] * np.float32([1, 3])
    means, counts = _banded_means(values, 8, 0.0)
    assert counts[[0, 30, -1]].tolist() == [1, 5, 3]
    expected = [values[0], values[28:33].mean(axis=0), values[-3:].mean(axis=0)]
    np.testing.assert_allclose(means[[0, 30, -1]], expected, rtol=1e-6)
