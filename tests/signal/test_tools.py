"""The shared signal tools, and their kernels against slow and obvious versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from skseis._signal.coherence import trace_coherence
from skseis._signal.frames import Frames, mean_power, power
from skseis._signal.neighbours import predict_along_any_axis, predict_from_neighbours
from skseis._signal.robust import median, running_quantile
from skseis._signal.sampling import oversampling
from skseis._signal.shifts import delay_taps, delay_traces
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._traces.mutes import from_edges, to_edges
from tests.support import misfit, random_array, seeds
from tests.untidy import RECORDS, SECTION, top_mute


@given(seeds, st.integers(1, 200), st.sampled_from([2, 16, 64]))
def test_frames_add_up_to_the_traces(seed, n_samples, length):
    X, frames = random_array((2, 3, n_samples), seed), Frames(n_samples, length)
    np.testing.assert_allclose(frames.synthesise(frames.analyse(X)), X, atol=1e-5)


def test_white_noise_has_its_variance_in_every_frame():
    spectra = Frames(640, 64).analyse(3 * random_array((200, 640)))
    np.testing.assert_allclose(power(spectra[:, 1:-1]).mean(axis=(0, 1)), 9, rtol=0.1)


@given(st.floats(-20, 20), st.floats(0, 0.39))
def test_a_delayed_tone_is_the_tone_of_a_later_time(delay, frequency):
    def tone(times):
        return np.cos(2 * np.pi * frequency * times)[None]

    times = np.arange(200.0)
    result = delay_traces(tone(times), np.array([delay]))
    np.testing.assert_allclose(result[:, 40:160], tone(times - delay)[:, 40:160], atol=3e-3)


def complex_noise(shape, seed):
    return random_array((*shape, 2), seed, np.float32).view(np.complex64)[..., 0]


@given(seeds, st.integers(4, 20), st.sampled_from([3, 8, 19]))
def test_the_prediction_kernel_matches_its_formula(seed, n_traces, n_frequencies):
    spectra, nearness = complex_noise((n_traces, 2, n_frequencies), seed), (1.0, 0.5, 0.2)
    trust = 0.1 + np.abs(random_array(spectra.shape, seed + 1))
    steps = (trust * spectra)[1:] * (trust * spectra)[:-1].conj()
    for trace, predicted in enumerate(predict_from_neighbours(spectra, trust, nearness)):
        gaps = [
            g for g in range(n_traces - 1) if -6 <= g - trace < 6 and g not in (trace, trace - 1)
        ]
        turn = np.exp(1j * np.angle(steps[gaps].sum(axis=0)))
        others = [t for t in range(n_traces) if 0 < abs(t - trace) <= 3]
        weights = [nearness[abs(t - trace) - 1] * trust[t] for t in others]
        turned = [spectra[t] * turn ** (trace - t) for t in others]
        np.testing.assert_allclose(predicted, np.average(turned, 0, weights), atol=2e-3)


@given(seeds)
def test_a_cube_is_predicted_along_the_better_axis(seed):
    spectra, trust = complex_noise((5, 6, 2, 3), seed), np.ones(1)
    both = np.stack([predict_from_neighbours(spectra, trust, (1.0,), axis) for axis in (0, 1)])
    best = power(spectra - predict_along_any_axis(spectra, trust, (1.0,))).sum(axis=-1)
    np.testing.assert_allclose(best, power(spectra - both).sum(axis=-1).min(axis=0), rtol=1e-4)


@given(seeds, st.integers(1, 30))
def test_the_running_quantile_matches_sorting(seed, n_rows):
    values = random_array((n_rows, 3), seed)
    padded = np.pad(values, [(2, 2), (0, 0)], "reflect")
    expected = [np.sort(padded[row : row + 5], axis=0)[1] for row in range(n_rows)]
    np.testing.assert_array_equal(running_quantile(values, 0.25, 5), expected)


@given(seeds, st.integers(1, 40), st.integers(1, 22), st.floats(0, 0.99))
def test_the_running_quantile_takes_ties_and_infinities(seed, n_rows, n_run, quantile):
    values = random_array((n_rows, 37), seed, np.float32).round()
    values[np.abs(values) > 1] *= np.inf
    expected = ndimage.rank_filter(values, int(quantile * n_run), (n_run, 1), mode="mirror")
    np.testing.assert_array_equal(running_quantile(values, quantile, n_run), expected, strict=True)


@given(seeds)
def test_mutes_survive_their_compact_form(seed):
    mask = random_array((4, 9), seed) > 0
    np.testing.assert_array_equal(from_edges(to_edges(mask), mask.shape), mask)


def test_a_filtered_mute_is_found_to_a_few_samples():
    live = ~unrecorded_samples(RECORDS["filtered mute"])
    assert np.abs(live.sum(axis=1) - top_mute(live.shape).sum(axis=1)).mean() < 2


def test_the_quiet_part_of_an_ungained_shot_is_no_mute():
    assert not unrecorded_samples(RECORDS["ungained"]).any()


@pytest.mark.parametrize(("rate", "expected"), [(1, [1]), (8, [4, 8])])
def test_oversampling_is_told_from_the_coherent_band(rate, expected):
    X = signal.resample_poly(np.tile(SECTION, 4), rate, 1, axis=-1)
    assert oversampling(X + random_array(X.shape)) in expected


def test_coherence_follows_a_dip():
    assert trace_coherence(delay_traces(np.tile(SECTION[0], (30, 1)), 2.5 * np.arange(30))) > 0.8
    assert trace_coherence(random_array((60, 300))) < 0.05
    assert misfit(trace_coherence(1e20 * SECTION), trace_coherence(SECTION)) < 1e-4


@given(seeds, st.integers(1, 9))
def test_the_quick_median_and_mean_match_numpy(seed, length):
    values = random_array((3, 4, length), seed, np.float32) ** 2
    np.testing.assert_allclose(median(values), np.median(values, axis=-1))
    np.testing.assert_allclose(mean_power(values), values.mean(axis=-1), rtol=1e-6)


@given(seeds, st.integers(1, 30), st.integers(0, 12))
def test_the_running_quantile_reaches_into_the_mirror_image(seed, n_rows, beyond):
    values = random_array((n_rows, 19), seed)
    padded = np.pad(values, [(beyond + 3,) * 2, (0, 0)], "reflect")
    expected = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 7, axis=0))[..., 1]
    np.testing.assert_array_equal(running_quantile(values, 0.25, 7, beyond), expected)


@given(seeds, st.integers(1, 70), st.sampled_from([np.float32, np.float64]))
def test_each_trace_is_delayed_by_its_own_taps(seed, n_samples, dtype):
    X, delays = random_array((6, n_samples), seed, dtype), 9 * random_array(6, seed + 1)
    delays[0] = -1e-20  # whose fraction rounds to one
    whole = np.floor(delays).astype(int)
    padded = np.pad(X, [(0, 0), (99, 99)], "symmetric")
    expected = [
        np.correlate(row, taps)[89 - shift :][:n_samples]
        for row, taps, shift in zip(padded, delay_taps(delays - whole), whole, strict=True)
    ]
    np.testing.assert_allclose(delay_traces(X, delays), expected, atol=1e-4)
