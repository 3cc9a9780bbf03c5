"""With no silence to go by, flat events are still told from a common mode."""

import numpy as np
import pytest
from scipy import fft, signal

from benchmarks.drawn import draw, signal_lost
from skseis import AutoDenoiser
from skseis._auto.screening import Screening
from skseis._auto.stationary import SteadyNoiseFilter
from skseis.datasets import add_multiples, add_noise, make_corrected_gather
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import random_array

DT, N_SAMPLES = 0.004, 1000
TIMES = DT * np.arange(N_SAMPLES)
LOW = signal.sosfilt(signal.butter(4, (4, 20), "band", fs=1 / DT, output="sos"), random_array(2000))


def crossing(seconds):
    """Return a steady wave that takes so long to cross 80 channels."""
    lags = np.outer(np.linspace(0, seconds, 80), fft.rfftfreq(len(LOW), DT))
    return fft.irfft(fft.rfft(LOW) * np.exp(-2j * np.pi * lags))[:, -N_SAMPLES:]


def short_spread(offsets):
    """Return a raw shot, whose late reflections have next to no moveout."""
    distances, starts = np.abs(offsets)[:, None], np.arange(0.25, 3.9, 0.13)
    traces = 3 * ricker(TIMES - 0.03 - distances / 1800, 30) / (1 + distances / 100)
    for start, size in zip(starts, random_array(len(starts)), strict=True):
        times = np.hypot(start, distances / (1800 + 700 * start))
        traces += size / times * ricker(TIMES - times, 30)
    return add_noise(traces, 25, random_state=0)


@pytest.mark.parametrize(
    ("clean", "why"),
    [
        (crossing(0.006), "crosses the traces"),
        (crossing(0) * np.exp(-TIMES / 2), "dies away"),
        (crossing(0) * (np.cos(np.pi * TIMES) > -0.3), "comes and goes"),
    ],
)
def test_a_flat_earthquake_that_began_before_the_record_is_kept(clean, why):
    with pytest.warns(UserWarning, match=f"like common mode was kept, since it {why}"):
        assert not Screening(DT, "das").fit(add_noise(clean, 10, random_state=0)).filters_


def test_a_steady_common_mode_of_the_same_band_is_removed():
    noise = 0.3 * LOW.std() * random_array((80, N_SAMPLES), 1)
    assert snr(noise, Screening(DT, "das").fit_transform(noise + crossing(0))) > 15


def test_a_common_mode_that_fills_the_band_is_reported_with_no_silence():
    noisy = random_array((80, N_SAMPLES), 1) + random_array(N_SAMPLES, 2)
    assert Screening(DT, "auto").fit(noisy).findings_["common mode"].removed_by == "das"
    assert not Screening(DT, "auto").fit(add_noise(crossing(0), 0, random_state=0)).findings_


@pytest.mark.parametrize("name", ["forge_das.npy", "field/das_earthquake.npy"])
def test_a_recorded_common_mode_is_reported(field_data, name):
    assert "common mode" in Screening(0.0005, "auto").fit(np.load(field_data / name)).findings_


def test_the_last_stage_keeps_the_flat_events_that_the_first_kept():
    record = draw("stack", None, 3)
    with pytest.warns(UserWarning, match="was kept"):
        result = AutoDenoiser(DT, kind="das", random_state=0).fit_transform(record.noisy)
    assert signal_lost(record, result) < 0


def test_reflections_below_a_mute_are_no_stationary_noise():
    muted = crossing(0.5) * (np.linspace(0.1, 1.5, 80)[:, None] < TIMES)
    with pytest.warns(UserWarning, match="comes with the first arrival"):
        np.testing.assert_array_equal(SteadyNoiseFilter().fit_transform(muted), muted)


@pytest.mark.parametrize("first", [-235, 10])
def test_a_short_raw_spread_is_no_corrected_gather(first):
    offsets = first + 10.0 * np.arange(48)
    assert not Screening(DT, "auto").fit(short_spread(offsets), offsets=offsets).findings_


def test_multiples_are_reported_below_a_mute():
    offsets = 100 + 40.0 * np.arange(48)
    clean = make_corrected_gather(offsets, random_state=0)
    noisy = add_multiples(clean, 0, dt=DT, offsets=offsets, random_state=0)
    noisy *= TIMES[: clean.shape[1]] > offsets[:, None] / 3000
    assert "multiples" in Screening(DT, "auto").fit(noisy, offsets=offsets).findings_


@pytest.mark.parametrize("hz", [30, 45, 60])
def test_a_flat_stack_of_high_frequency_is_no_common_mode(hz):
    trace = np.convolve(random_array(N_SAMPLES), ricker(DT * np.arange(-20, 21), hz), "same")
    stack = add_noise(np.tile(trace, (80, 1)), 10, random_state=0)
    assert not Screening(DT, "auto").fit(stack).findings_
