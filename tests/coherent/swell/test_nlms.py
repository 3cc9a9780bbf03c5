import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from skseis._coherent.swell.extension import extend, prediction_step
from skseis._coherent.swell.nlms import NLMS, instantaneous_frequency
from skseis._coherent.swell.references import repeat_to_length
from skseis._coherent.swell.smoothing import robust_lowess
from tests.support import misfit, random_array, seeds

DT = 0.004


def slow_pass(trace, references, steps, order, block_length, overlap, epsilon):
    """Eqs. 6.9, 6.11, 6.21 and 6.13, one sample and one filter at a time."""
    history = np.pad(references, [(0, 0), (order - 1, 0)], "reflect")
    output = np.full(len(trace), np.nan)
    for start in range(0, len(trace), block_length - overlap):
        weights = np.zeros((len(references), order))
        for n in range(start, min(start + block_length, len(trace))):
            taps = history[:, n : n + order][:, ::-1]
            error = trace[n] - np.sum(taps * weights)
            for i, inputs in enumerate(taps):
                weights[i] += steps[n] / (epsilon + inputs @ inputs) * error * inputs
            if np.isnan(output[n]):
                output[n] = trace[n] - np.sum(taps * weights)
    return output


@given(
    seeds,
    st.integers(1, 4),
    st.integers(4, 12),
    st.sampled_from([7, 20, 59, 60, None]),
    st.sampled_from([0, 0.1, 0.5]),
    st.integers(1, 3),
)
def test_filter_follows_the_equations(seed, count, order, block_length, block_overlap, n_passes):
    traces, references = random_array((2, 60), seed), random_array((count, 60), seed + 1)
    references /= np.sqrt(np.mean(references**2, axis=1, keepdims=True))
    sizes, width = np.array([0.05, 0.3, 0.6]) / count, block_length or 60
    expected = traces
    for _ in range(n_passes):
        frequency = robust_lowess(instantaneous_frequency(expected, DT), 25)
        steps = np.select([frequency >= 65, frequency >= 55], sizes[:2], sizes[2])
        blocks = width, int(block_overlap * width)
        expected = np.array(
            [
                slow_pass(trace, references, step, order, *blocks, 0.01 * order)
                for trace, step in zip(expected, steps, strict=True)
            ]
        )
    nlms = NLMS(DT, order, tuple(sizes), (65, 55), block_length, block_overlap, n_passes, 0.01)
    assert misfit(traces - nlms.predict_noise(traces, references, 1), expected) < 1e-9


@given(st.floats(5, 100))
def test_instantaneous_frequency_of_a_tone(frequency):
    tone = np.cos(2 * np.pi * frequency * DT * np.arange(1000)) * signal.windows.tukey(1000)
    np.testing.assert_allclose(instantaneous_frequency(tone[None], DT)[0, 300:700], frequency, 0.01)


def slow_lowess(values, reach):
    times, trust = np.arange(len(values)), np.ones(len(values))
    for _ in range(3):
        smooth = np.empty(len(values))
        for centre in times:
            nearness = np.maximum(1 - np.abs((times - centre) / (reach + 1)) ** 3, 0) ** 3
            smooth[centre] = np.polyfit(times - centre, values, 1, w=np.sqrt(nearness * trust))[1]
        residuals = np.abs(values - smooth)
        trust = np.maximum(1 - (residuals / (6 * np.median(residuals))) ** 2, 0) ** 2
    return smooth


@pytest.mark.parametrize(("reach", "tolerance"), [(9, 1e-9), (25, 0.01)])  # 25 is interpolated
def test_lowess_follows_cleveland(reach, tolerance):
    values = np.sin(np.arange(151) / 20) + 0.1 * random_array(151)
    values[10::30] += 5
    assert misfit(robust_lowess(values[None], reach)[0], slow_lowess(values, reach)) < tolerance


def test_lowess_ignores_what_is_not_live():
    line, live = np.arange(60.0)[None], np.arange(60)[None] >= 15
    np.testing.assert_allclose(robust_lowess(line * live, 9, live)[live], line[live])


def test_repeats_are_smooth_and_staggered():
    ramps = np.tile(np.linspace(0, 1, 40), (4, 1))
    repeated = repeat_to_length(ramps, 130)
    np.testing.assert_array_equal(repeated[0, 45:75], ramps[0, 5:35])
    assert np.abs(np.diff(repeated)).max() < 0.2
    assert len(set(np.diff(repeated).argmin(axis=1) % 40)) == 4


def slow_burg(known, order, count):
    forward, backward, polynomial = known, known, np.ones(1)
    for _ in range(order):
        ahead, behind = forward[1:], backward[:-1]
        reflection = -2 * (ahead @ behind) / (ahead @ ahead + behind @ behind)
        forward, backward = ahead + reflection * behind, behind + reflection * ahead
        polynomial = np.append(polynomial, 0) + reflection * np.append(polynomial, 0)[::-1]
    state = signal.lfiltic([1], polynomial, known[::-1])
    return signal.lfilter([1], polynomial, np.zeros(count), zi=state)[0]


@given(seeds)
def test_extension_is_burgs_prediction(seed):
    trace = random_array(100, seed)
    expected = np.r_[slow_burg(trace[::-1], 20, 30)[::-1], trace, slow_burg(trace, 20, 30)]
    np.testing.assert_allclose(
        extend(trace[None], np.ones((1, 100), bool), 30, 1)[0], expected, atol=1e-6
    )


@pytest.mark.parametrize("dt", [0.004, 0.0005])
def test_extension_carries_a_swell_on(dt):
    wave, count = np.sin(2 * np.pi * 4 * np.arange(0, 2.4, dt))[None], round(0.2 / dt)
    recorded = np.ones(wave.shape, bool)[:, count:-count]
    recorded[:, : count // 2] = recorded[:, 5 * count : 6 * count] = False
    extended = extend(wave[:, count:-count] * recorded, recorded, count, prediction_step(dt, 15))
    assert misfit(extended[:, count // 2 :], wave[:, count // 2 :]) < 0.1
