import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.drawn import draw
from skseis import HumFilter
from skseis._coherent.hum.harmonics import Demodulator
from skseis._signal.frames import sine_taper
from skseis.datasets import add_hum, add_noise, make_gather, make_section
from skseis.metrics import snr
from tests.support import MIXES_TRACES, random_array, seeds
from tests.untidy import band_noise, top_mute, ungained_shot

DT = 0.004
CLEAN = make_section((48, 750), n_events=60, random_state=0)


@given(st.floats(16, 110), st.floats(0, 0.3), st.sampled_from([0.02, 0.3, 1.0]), seeds)
def test_any_drifting_frequency_on_few_traces_or_all(frequency, drift, fraction, seed):
    noisy = add_hum(
        CLEAN, -10, dt=DT, frequency=frequency, drift=drift, fraction=fraction, random_state=seed
    )
    hum = HumFilter(DT)
    assert snr(CLEAN, hum.fit_transform(noisy)) > 12
    # A line at a harmonic of the mains is named by its fundamental.
    orders = np.where(abs(hum.frequencies_ - 50) < 0.5, round(frequency / 50), 1)
    assert np.abs(orders * hum.frequencies_ - frequency).min() < 0.5


def test_a_drift_of_whole_cycles_is_followed():
    noisy = add_hum(CLEAN, -10, dt=DT, drift=1.0, random_state=0)
    assert snr(CLEAN, HumFilter(DT).fit_transform(noisy)) > 20


def test_two_sources():
    noisy = add_hum(
        add_hum(CLEAN, 0, dt=DT, random_state=0), 0, dt=DT, frequency=73, random_state=1
    )
    hum = HumFilter(DT)
    assert snr(CLEAN, hum.fit_transform(noisy)) > 25
    assert sorted(hum.frequencies_.round()) == [50, 73]


def test_a_given_frequency_leaves_other_lines():
    other = add_hum(CLEAN, 0, dt=DT, frequency=73, random_state=1)
    noisy = add_hum(other, 0, dt=DT, frequency=50.6, random_state=0)
    assert snr(other, HumFilter(DT, frequency=50).fit_transform(noisy)) > 25


def test_it_leaves_no_notch_and_spares_quiet_traces():
    clean = random_array((64, 1000))
    noisy = add_hum(clean, -10, dt=DT, fraction=0.25, random_state=0)
    result, is_quiet = HumFilter(DT).fit_transform(noisy), (noisy == clean).all(axis=1)
    assert (result == clean).all(axis=1)[is_quiet].mean() > 0.9
    before, after = (np.abs(np.fft.rfft(X[~is_quiet])) ** 2 for X in (clean, result))
    beside = [197, 198, 202, 203]  # within 0.75 Hz
    assert after[:, beside].mean() == pytest.approx(before[:, beside].mean(), rel=0.15)


def test_an_ungained_and_muted_shot():
    live = top_mute((64, 400))
    clean = (ungained_shot() + band_noise((64, 400))) * live
    hum = 5 * np.cos(2 * np.pi * 60 * DT * np.arange(400) + random_array((64, 1))) * live
    error = HumFilter(DT).fit_transform(clean + hum) - clean
    assert np.std(error) < 0.1 * np.std(hum)


@given(seeds, st.sampled_from([make_gather, make_section]), st.sampled_from([0, 60]))
def test_data_without_hum_is_untouched(seed, make, level):
    X = add_noise(make((32, 400), random_state=seed), level, random_state=seed)
    np.testing.assert_array_equal(HumFilter(DT).fit_transform(X), X)


def test_ringing_is_no_hum():
    t = DT * np.arange(750)
    ringing = CLEAN + 20 * CLEAN.std() * np.sin(2 * np.pi * 40 * t) * (t > 1)
    assert not len(HumFilter(DT).fit(ringing).frequencies_)


@pytest.mark.parametrize(("period", "reflectivity"), [(8, 0.9), (8, 0.97), (15, 0.95)])
def test_reverberation_along_a_stack_is_no_hum(period, reflectivity):
    trace = lfilter([1], [1, *[0] * (period - 1), -reflectivity], band_noise((1, 1100))[0])
    shifts = 50 + 10 * np.sin(np.arange(60) / 20)
    stack = np.array([np.interp(np.arange(1000) + s, np.arange(1100), trace) for s in shifts])
    assert not len(HumFilter(DT).fit(stack).frequencies_)


@pytest.mark.parametrize("seed", [12, 13, 28])
def test_ringing_that_starts_with_the_first_arrival_is_no_hum(seed):
    assert not len(HumFilter(DT).fit(draw("shallow water", None, seed).noisy).frequencies_)


@pytest.mark.parametrize("wander", [0.02, 0.2])
def test_hum_that_wanders_over_minutes(wander):
    clean = random_array((2, 50_000))
    steps = np.cumsum(random_array(50_000, 1))
    phase = 2 * np.pi * DT * np.cumsum(50 + wander * (steps - steps.mean()) / steps.std())
    hum = HumFilter(DT)
    assert snr(clean, hum.fit_transform(clean + 5 * np.cos(phase + random_array((2, 1), 2)))) > 18
    assert len(hum.frequencies_) == 1


def test_a_steady_line_is_hum_even_if_it_continues_across_traces():
    line = np.sin(2 * np.pi * 37 * DT * np.arange(750) + 0.1 * np.arange(48)[:, None])
    assert snr(CLEAN, HumFilter(DT).fit_transform(CLEAN + 3 * CLEAN.std() * line)) > 20


@pytest.mark.parametrize("scatter", [0.03, 0.1])
def test_traces_from_different_shots_have_their_own_frequencies(scatter):
    phase = 2 * np.pi * DT * np.arange(750) * (50 + scatter * random_array((48, 1)))
    hum = sum(np.sin(m * phase + 9 * random_array((48, 1), m)) / m for m in (1, 2))
    assert snr(CLEAN, HumFilter(DT).fit_transform(CLEAN + 10 * CLEAN.std() * hum)) > 18


def test_demodulation_is_a_tapered_sum():
    rows, phase, hop = random_array((3, 47), dtype=np.float32), 0.7 * np.arange(47), 8
    padded = np.pad(rows[:, None] * np.exp(-1j * np.outer([1, 2], phase)), [(0, 0), (0, 0), (0, 1)])
    slow = [2 * padded[..., i : i + 2 * hop] @ sine_taper(2 * hop) ** 2 for i in range(0, 33, hop)]
    quick = Demodulator(phase, np.array([1, 2]), hop).analyse(rows)
    np.testing.assert_allclose(quick, np.transpose(slow), atol=1e-4)


def test_a_flat_line_is_left_alone():
    np.testing.assert_array_equal(HumFilter(DT).fit_transform(np.ones((3, 300))), 1)


def test_bad_input():
    with pytest.raises(ValueError, match=r"Nyquist.*lower frequency"):
        HumFilter(DT, frequency=150).fit(CLEAN)
    with pytest.warns(UserWarning, match="longer traces"):
        np.testing.assert_array_equal(HumFilter(DT).fit_transform(CLEAN[:, :40]), CLEAN[:, :40])


def test_recorded_hum(field_data):
    shot = np.load(field_data / "field" / "land_shot_vibroseis.npy")
    assert HumFilter(0.001).fit(shot).frequencies_[0] == pytest.approx(60, abs=0.2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([HumFilter(DT)], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
