import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import AdaptiveNoiseCanceller, HighPassFilter, TimeFrequencyMedianFilter
from skseis._coherent.swell.highpass import _filter_both_ways, butterworth
from skseis._coherent.swell.median import neighbour_quantile
from skseis._coherent.swell.spectrogram import Spectrogram
from skseis._traces.amplitudes import muted_samples
from skseis._traits import traits_of
from skseis.datasets import add_interference, add_swell, make_marine_shot
from skseis.metrics import snr
from tests.support import dtypes, misfit, random_array, seeds

DT = 0.004
FILTERS = [AdaptiveNoiseCanceller, TimeFrequencyMedianFilter, HighPassFilter]
PLAUSIBLE = pytest.mark.filterwarnings("error::skseis.exceptions.ImplausibleResultWarning")
selective_filters = pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=PLAUSIBLE) for kind in FILTERS[:2]]
)
EVERY_MODE = [
    *(kind(DT) for kind in FILTERS),
    AdaptiveNoiseCanceller(DT, reference=random_array((3, 20)), selective=False),
    AdaptiveNoiseCanceller(DT, reference=random_array((3, 20)), dip=-0.002),
    TimeFrequencyMedianFilter(DT, selective=False),
]


@selective_filters
@pytest.mark.parametrize(
    ("dt", "level", "fraction", "wanted"),
    [(0.002, -15, 0.3, 17), (0.008, -30, 0.3, 12), (0.004, 10, 0.3, 18), (0.004, -15, 1, 12)],
)
def test_swell_is_removed(kind, dt, level, fraction, wanted):
    clean = make_marine_shot((40, round(3 / dt)), dt=dt, random_state=1)
    noisy = add_swell(clean, level, dt=dt, fraction=fraction, random_state=1)
    assert snr(clean, kind(dt).fit_transform(noisy)) > wanted


def with_swell_in(band, clean, dt):
    """Add flat-spectrum swell at -15 dB to twelve neighbouring traces."""
    n_samples = clean.shape[1]
    frequencies = np.fft.rfftfreq(4 * n_samples, dt)
    spectra = np.fft.rfft(random_array((len(clean), 4 * n_samples)))
    swell = np.fft.irfft(spectra * (frequencies > band[0]) * (frequencies < band[1]))[:, :n_samples]
    swell[:12] = swell[24:] = 0
    return clean + swell * 10**0.75 * np.linalg.norm(clean) / np.linalg.norm(swell)


@selective_filters
@pytest.mark.parametrize("dt", [0.001, 0.004, 0.008])
@pytest.mark.parametrize("mute", ["none", "top", "inner"])
@pytest.mark.parametrize(("band", "wanted"), [((0.02, 1), 19), ((0.1, 5), 17), ((2, 14), 9)])
def test_swell_goes_whatever_its_spectrum_mute_and_sampling(kind, dt, mute, band, wanted):
    clean = make_marine_shot((40, round(3 / dt)), dt=dt, random_state=2)
    times = dt * np.arange(clean.shape[1]) - 0.004 * np.arange(40)[:, None]
    live = {"none": times > -1, "top": times > 0.6, "inner": np.abs(times - 1.8) > 0.08}[mute]
    noisy = with_swell_in(band, clean, dt) * live
    assert snr(clean * live, kind(dt).fit_transform(noisy)) > wanted


@selective_filters
def test_noisy_traces_keep_the_offset_that_quiet_ones_have(kind, clean):
    assert snr(clean, kind(DT).fit_transform(with_swell_in((0.02, 1), clean, DT) + 3) - 3) > 19


@pytest.mark.parametrize("estimator", EVERY_MODE[:4])
def test_every_candidate_of_a_search_does_something_else(estimator, noisy):
    grid = ParameterGrid(traits_of(estimator).grid)
    results = {clone(estimator).set_params(**each).fit_transform(noisy).tobytes() for each in grid}
    assert len(results) == len(grid) > 1


@selective_filters
def test_only_the_low_band_of_noisy_traces_changes(kind, clean, noisy):
    removed = noisy - kind(DT).fit_transform(noisy)
    np.testing.assert_array_equal(removed.any(axis=1), (noisy != clean).any(axis=1))
    above = np.fft.rfftfreq(750, DT) > 20
    spectra = [np.fft.rfft(x * np.hanning(750))[:, above] for x in (removed, clean)]
    assert np.linalg.norm(spectra[0]) < 0.02 * np.linalg.norm(spectra[1])


@selective_filters
def test_a_short_burst_is_removed(kind):
    clean = make_marine_shot((40, 1500), random_state=0)
    swell = add_swell(clean, -20, dt=DT, random_state=0) - clean
    noisy = clean + swell * np.pad(np.hanning(400), (0, 1100))
    assert snr(clean, kind(DT).fit_transform(noisy)) > 20


@selective_filters
def test_a_constant_offset_is_not_swell(kind, clean):
    np.testing.assert_array_equal(kind(DT).fit_transform(clean + 3), clean + 3)


@selective_filters
def test_each_shot_of_a_stack_is_filtered_by_itself(kind, clean, noisy):
    result = kind(DT).fit_transform(np.stack([100 * clean, noisy]))
    np.testing.assert_array_equal(result[0], 100 * clean)
    np.testing.assert_array_equal(result[1], kind(DT).fit_transform(noisy))


@selective_filters
def test_field_shots_pass_through_and_lose_added_swell(kind, field_data):
    with segyio.open(field_data / "viking_4shots.sgy", ignore_geometry=True) as file:
        line = file.trace.raw[:]
    for shots in (line, line.reshape(4, 120, -1)):
        assert misfit(kind(DT).fit_transform(shots), shots) < 0.01
    assert snr(line, kind(DT).fit_transform(add_swell(line, dt=DT, random_state=0))) > 20


def test_filters_chain(clean, noisy):
    both = add_interference(clean, -5, dt=DT, dip=-0.005, random_state=0) - clean + noisy
    steps = [kind(DT) for kind in FILTERS[::-1]] + [AdaptiveNoiseCanceller(DT, dip=-0.005)]
    assert snr(clean, make_pipeline(*steps).fit_transform(both)) > 10


@pytest.mark.parametrize("estimator", EVERY_MODE)
def test_result_depends_on_neither_scale_nor_threads(estimator, clean, noisy):
    X = np.tile(noisy + add_interference(clean, -20, dt=DT, random_state=0), (3, 1))
    X[5], X[:, -40:] = 0, 0
    X[np.abs(X) < 1e-15] = 0  # or scaling would turn these into mutes
    expected = clone(estimator).set_params(n_threads=1).fit_transform(X)
    assert misfit(expected, X) > 0.01
    assert not expected[muted_samples(X)].any()
    threaded = clone(estimator).set_params(n_threads=3).fit_transform(np.asfortranarray(X))
    np.testing.assert_array_equal(threaded, expected)
    for scale in (2.0**-70, 2.0**70):
        assert misfit(clone(estimator).fit_transform(scale * X) / scale, expected) < 1e-6


@pytest.mark.parametrize("estimator", EVERY_MODE)
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (1, 7), (1, 300), (30, 5), (2, 1, 13, 131)])
def test_odd_data_is_taken(estimator, shape):
    for X in (np.zeros(shape), np.full(shape, 7, np.int16), random_array(shape)):
        result = clone(estimator).fit_transform(X)
        assert result.shape == shape
        assert np.abs(result).max() <= 3 * np.abs(X).max()


@given(seeds, st.integers(4, 300), dtypes)
def test_spectrogram_inverts(seed, n_samples, dtype):
    X = random_array((2, n_samples), seed, dtype)
    spectra = Spectrogram(X, DT, 125.1, 0.3, 1)
    restored = spectra.to_gather(np.ones(2, bool), 1, spectra.bias[:, None])
    np.testing.assert_allclose(restored, X, atol=1e-5)


def test_neighbours_move_inward_at_the_ends():
    values = np.arange(10.0)[:, None]
    medians = neighbour_quantile(values, values < 10, np.array([-1, 0, 4, 9]), 5, 0.5)
    np.testing.assert_array_equal(medians[:, 0], [2, 2, 4, 7])


def test_muted_neighbours_do_not_count():
    values = np.arange(10.0)[:, None]
    medians = neighbour_quantile(values, values > 4, np.array([0, 4, 5]), 5, 0.5)
    np.testing.assert_array_equal(medians[:, 0], [2, 6, 6])


@pytest.mark.parametrize(("factor", "frequency", "left"), [(3, 6, 3), (4, 6, 1 / 4), (4, 30, 4)])
def test_published_median_turns_down_only_loud_low_cells(factor, frequency, left):
    X = np.tile(np.sin(2 * np.pi * frequency * DT * np.arange(500)), (9, 1))
    X[4] *= factor
    X[:3] = 0  # dead traces would otherwise set the lower quartile
    result = TimeFrequencyMedianFilter(DT, selective=False).fit_transform(X)
    assert result[4].std() / X[5].std() == pytest.approx(left, rel=0.02)
    np.testing.assert_array_equal(result[5:], X[5:])


def test_published_median_takes_silent_neighbours_for_quiet_ones(clean, noisy):
    assert snr(clean, TimeFrequencyMedianFilter(DT, selective=False).fit_transform(noisy)) > 15


@given(st.floats(2, 60), st.floats(4, 20), st.integers(1, 8))
def test_high_pass_has_butterworths_gain_and_no_phase(frequency, cutoff, order):
    tone = np.sin(2 * np.pi * frequency * DT * np.arange(2000))[None]
    result = HighPassFilter(DT, cutoff=cutoff, order=order).fit_transform(tone)
    ratio = np.tan(np.pi * cutoff * DT) / np.tan(np.pi * frequency * DT)
    expected = tone / (1 + ratio ** (2 * order))
    np.testing.assert_allclose(result[:, 700:-700], expected[:, 700:-700], atol=1e-4)
    np.testing.assert_allclose(result, expected, atol=0.03)


@given(seeds, st.integers(1, 40), st.integers(1, 9), st.floats(1, 60))
def test_high_pass_kernel_is_scipys(seed, n_traces, order, cutoff):
    X, sos = random_array((n_traces, 80), seed), butterworth(order, cutoff, DT)
    expected = signal.sosfiltfilt(sos, X, padlen=0)
    _filter_both_ways(sos, X)
    np.testing.assert_allclose(X, expected, atol=1e-8)


@pytest.mark.parametrize("dt", [0.0001, 0.004])
def test_high_pass_does_not_ring_at_a_mute(dt):
    times = np.arange(0, 2, dt)
    swell = np.sin(2 * np.pi * 3 * times)[None] * (times > 0.42)
    assert np.abs(HighPassFilter(dt, cutoff=9, order=6).fit_transform(swell)).max() < 0.02


def test_high_pass_has_the_papers_coefficients():
    sos = HighPassFilter(DT).fit(np.ones((1, 9))).sos_
    np.testing.assert_allclose(sos, [[0.97, -1.93, 0.97, 1, -1.93, 0.93]], atol=0.006)


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize(
    ("dt", "message"), [(None, "missing"), (0, "above 0"), (-DT, "above 0"), (4, "not in seconds")]
)
def test_bad_sample_interval(kind, dt, message):
    with pytest.raises(ValueError, match=message):
        kind(dt).fit(random_array((3, 50)))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (HighPassFilter(DT, cutoff=125), "Nyquist"),
        (HighPassFilter(DT, order=0), "order=0"),
        (TimeFrequencyMedianFilter(DT, max_frequency=130), "Nyquist"),
        (TimeFrequencyMedianFilter(DT, n_neighbors=1), "n_neighbors=1"),
        (TimeFrequencyMedianFilter(DT, window_length=0.01), "window_length"),
        (TimeFrequencyMedianFilter(DT, quantile=25), "quantile=25"),
        (TimeFrequencyMedianFilter(DT, threshold=0.5), "threshold"),
    ],
)
def test_bad_parameters(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(random_array((3, 50)))


@parametrize_with_checks(EVERY_MODE[:4])
def test_scikit_learn_contract(estimator, check):
    check(estimator)
