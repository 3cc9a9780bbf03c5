import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from skseis import AdaptiveNoiseCanceller
from skseis.datasets import add_interference, add_noise, add_swell, make_marine_shot, make_section
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import dtypes, misfit, random_array, scales, seeds

DT = 0.004
dips = st.sampled_from([None, -0.002, 0.0053])


def published(reference, **parameters):
    return AdaptiveNoiseCanceller(DT, reference=reference, selective=False, **parameters)


@given(seeds, dips, dtypes)
def test_zero_step_is_the_identity(seed, dip, dtype):
    X = random_array((20, 90), seed, dtype)
    result = published(random_array((3, 30), seed), step_size=0, dip=dip).fit_transform(X)
    np.testing.assert_array_equal(result, X)


@pytest.mark.filterwarnings("ignore:step_size")
@given(seeds, st.integers(1, 6), st.integers(1, 8), st.floats(0, 1.9999), dtypes)
def test_output_is_bounded_for_every_accepted_step(seed, count, order, total, dtype):
    spiky = random_array((count, 1500), seed) ** 7  # the worst case for separate normalisation
    X = random_array((2, 1500), seed + 1, dtype)
    canceller = published(spiky, step_size=total / count, order=order, block_length=None)
    assert np.abs(canceller.fit_transform(X)).max() < 40 * np.abs(X).max()


@given(seeds, scales, scales, dips)
def test_scaling_the_input_scales_the_output(seed, scale, reference_scale, dip):
    X, reference = random_array((20, 90), seed), random_array((3, 30), seed + 1)
    scaled = published(reference_scale * reference, dip=dip).fit_transform(scale * X)
    assert misfit(scaled / scale, published(reference, dip=dip).fit_transform(X)) < 1e-6


def test_noise_that_the_references_explain_is_cancelled_in_any_band():
    references, clean = random_array((2, 3000)), 0.1 * random_array((1, 3000), 1)
    noise = signal.lfilter([0.5, -1, 0.3], 1, references[0]) + np.roll(references[1], 2)
    canceller = published(references, order=4, step_size=0.02, block_length=None, n_passes=1)
    assert snr(clean[:, 1500:], canceller.fit_transform(clean + noise)[:, 1500:]) > 13


def test_variable_step_beats_a_fixed_one_and_passes_add_up(clean, noisy, monkeypatch):
    # The paper's filters by themselves: the limit on ringing makes up for part of a poor setting.
    monkeypatch.setattr("skseis._coherent.swell.canceller.without_ringing", lambda noise, *_: noise)
    X = add_noise(noisy, 35, random_state=0)  # in silence, instantaneous frequency means nothing

    def score(**parameters):
        return snr(clean, published("auto", **parameters).fit_transform(X))

    count = len(published("auto").fit(X).reference_)
    assert score() > max(score(step_size=total / count) for total in (0.05, 0.15, 0.45)) + 1
    assert score() > score(n_passes=1) + 3


@pytest.mark.parametrize("background", [None, 5])
def test_automatic_references_hold_no_signal(clean, noisy, background):
    X = (
        noisy
        if background is None
        else noisy + add_noise(clean, background, random_state=0) - clean
    )
    canceller = published("auto").fit(X)
    count, length = canceller.reference_.shape
    rows = [np.abs(X[:, :length] - row).sum(axis=1).argmin() for row in canceller.reference_]
    np.testing.assert_array_equal(canceller.reference_, X[rows, :length])
    assert count > 8
    assert length > 120
    assert (noisy != clean)[rows].any(axis=1).all()
    assert np.abs(clean[rows, :length]).max() < 1e-3
    assert canceller.thresholds_[0] > canceller.thresholds_[1] > 4


@pytest.mark.filterwarnings("error")
def test_filters_do_not_ring_on_after_a_burst():
    tone = np.sin(2 * np.pi * 4 * DT * np.arange(600))[None]
    X = np.where(np.arange(600) < 300, tone, 1e-3 * random_array((1, 600)))
    result = published(tone, step_size=0.1, block_length=None).fit_transform(X)
    assert result[:, 200:280].std() < 0.1 * tone.std()
    assert result[:, 320:].std() < 2e-3


def test_thresholds_are_not_raised_by_the_ends_of_a_reference():
    tones = np.cos(2 * np.pi * 6 * DT * np.arange(280) + np.arange(30)[:, None])
    assert 6 < published(tones).fit(tones).thresholds_[0] < 10


def test_window_is_cut_from_the_data_without_its_dead_traces(noisy):
    X = noisy + 1
    X[11] = 0
    canceller = AdaptiveNoiseCanceller(DT, reference=(10, 14, 0.1, 0.5), thresholds=9).fit(X)
    np.testing.assert_array_equal(canceller.reference_, X[[10, 12, 13], 25:125])
    np.testing.assert_array_equal(canceller.thresholds_, [9, 9])


@pytest.mark.parametrize("top", ["muted", "full of reflections", "full of weak reflections"])
def test_lack_of_a_signal_free_window_is_reported(top):
    section = make_section((48, 500), n_events=90, random_state=0)
    if top == "full of weak reflections":
        section[:, :200] *= 0.2
    X = add_swell(np.roll(section, -30), dt=DT, random_state=0)
    if top == "muted":
        X[:, :100] = 0
    with pytest.raises(ValueError, match=r"no signal-free window.*reference=\(first_trace"):
        published("auto").fit(X)


@pytest.mark.parametrize(("seed", "level"), [(0, 12), (2, 9)])
def test_windows_that_look_random_by_chance_are_no_reference(seed, level):
    section = np.roll(make_section((300, 400), n_events=80, random_state=seed), -25)
    section[:, :150] *= 0.25
    X = add_swell(add_noise(section, level, random_state=seed), dt=DT, random_state=seed)
    with pytest.raises(ValueError, match="no signal-free window"):
        published("auto").fit(X)


def test_the_default_needs_no_reference_and_runs_no_adaptive_filter(clean, noisy, monkeypatch):
    monkeypatch.delattr("skseis._coherent.swell.nlms.NLMS.predict_noise")
    canceller = AdaptiveNoiseCanceller(DT)
    assert snr(clean[:, 200:], canceller.fit_transform(noisy[:, 200:])) > 15
    assert not len(canceller.reference_)


def test_true_references_beat_white_noise(clean):
    swell = add_swell(clean, dt=DT, fraction=1, random_state=0)[5:6] - clean[5:6]
    X = clean + swell * np.linspace(0.5, 1, len(clean))[:, None]
    true, white = (
        snr(clean, published(reference, step_size=0.1, block_length=None).fit_transform(X))
        for reference in (swell, random_array(swell.shape))
    )
    assert true > max(white, snr(clean, X)) + 10


@pytest.mark.parametrize("first_has_swell", [True, False])
def test_fitted_canceller_cleans_another_shot(clean, noisy, first_has_swell):
    canceller = AdaptiveNoiseCanceller(DT).fit(noisy if first_has_swell else clean)
    other = add_swell(clean[:30], dt=DT, random_state=5)
    assert snr(clean[:30], canceller.transform(other)) > 15


@pytest.mark.parametrize("dip", [-0.002, 0.003, -0.0073])
def test_interference_goes_and_a_flat_reflector_stays(dip):
    flat = np.tile(ricker(DT * np.arange(400) - 0.85, 25), (80, 1))
    X = add_interference(flat, -5, dt=DT, dip=dip, random_state=0)
    result = AdaptiveNoiseCanceller(DT, dip=dip).fit_transform(X)
    assert snr(flat, result) > 12
    assert np.vdot(result, flat) / np.vdot(flat, flat) == pytest.approx(1, abs=0.03)
    assert misfit(AdaptiveNoiseCanceller(DT, dip=-dip).fit_transform(X), X) < 0.02


@pytest.mark.parametrize("dip", [-0.002, 0.006])
def test_cancelling_interference_adds_no_frequencies(clean, dip):
    X = add_interference(clean, 0, dt=DT, dip=dip, random_state=0)
    result = AdaptiveNoiseCanceller(DT, dip=dip).fit_transform(X)
    power = np.mean(np.abs(np.fft.rfft(result * np.hanning(750))) ** 2, axis=0)
    assert power[np.fft.rfftfreq(750, DT) > 100].max() < 1e-6 * power.max()
    assert snr(clean, result) > 15


def test_dip_may_be_slightly_off_on_a_long_streamer():
    clean = make_marine_shot((240, 400), random_state=0)
    X = add_interference(clean, 0, dt=DT, dip=-0.002, random_state=0)
    assert snr(clean, AdaptiveNoiseCanceller(DT, dip=-0.0021).fit_transform(X)) > 10


@pytest.mark.parametrize("dip", [-0.004, 0.004])
def test_window_follows_the_dip(dip):
    X = random_array((20, 100))
    reference = published((5, 15, 0.2, 0.212), dip=dip).fit(X).reference_
    steps = np.arange(10)
    expected = [X[5 + steps, start + round(dip / DT) * steps] for start in (50, 51, 52)]
    np.testing.assert_allclose(reference, expected, atol=1e-12)


def test_overshooting_step_warns():
    with pytest.warns(UserWarning, match=r"at or below 0\.25"):
        published(random_array((4, 50)), step_size=0.3).fit(random_array((3, 50)))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"step_size": 0.5}, r"largest stable step is just under 0\.5"),
        ({"step_size": (0, 0.1, 0.7)}, "would diverge"),
        ({"step_size": (0.1, 0.2)}, "one number or 3"),
        ({"step_size": -0.1}, "at least 0"),
        ({"thresholds": 126}, "Nyquist"),
        ({"thresholds": (5, 10)}, "upper one first"),
        ({"max_frequency": 200}, "125 Hz"),
        ({"reference": np.zeros((3, 50))}, "all zero"),
        ({"reference": np.full((3, 50), np.nan)}, "reference contains NaN"),
        ({"reference": ((0, 2), (0, 0.1))}, "first_trace, stop_trace"),
        ({"reference": np.s_[:2, :20]}, "first_trace, stop_trace"),
        ({"reference": "first"}, "first_trace, stop_trace"),
        ({"reference": (0, 9, 0, 0.1)}, "stop_trace=9"),
        ({"reference": (0, 2, 0, 30)}, "stop_time=30"),
        ({"reference": "auto", "selective": False}, "no signal-free window"),
        ({"dip": -2}, "seconds per trace"),
        ({"order": 0}, "order=0"),
        ({"block_length": 0}, "block_length=0"),
        ({"block_overlap": 10}, "block_overlap=10"),
        ({"n_passes": 0}, "n_passes=0"),
        ({"regularization": 0}, "regularization=0"),
    ],
)
def test_bad_parameters(parameters, message):
    canceller = AdaptiveNoiseCanceller(DT, reference=random_array((4, 50))).set_params(**parameters)
    with pytest.raises(ValueError, match=message):
        canceller.fit(random_array((3, 50)))
