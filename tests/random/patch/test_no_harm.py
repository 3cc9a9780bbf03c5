"""What an interpreter needs must survive the defaults, and untidy data must not upset them."""

import numpy as np
import pytest

from skseis import PatchDenoiser, io
from skseis._random.patch import refinement
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import random_array

TRACES = np.arange(96)[:, None]
SECTION = make_section((128, 256), random_state=0)
NOISY = add_noise(SECTION, 0, random_state=0)


def denoise(X):
    return PatchDenoiser(random_state=0).fit_transform(X)


def event(arrivals):
    """A 25 Hz reflection at these `arrivals`, in samples of 4 ms."""
    return ricker(0.004 * (np.arange(256) - arrivals), 25) * np.ones_like(TRACES)


def amplitude(X, wavelets, axis=None):
    return np.sum(X * wavelets, axis) / np.sum(wavelets**2, axis)


@pytest.mark.parametrize("make", [make_gather, make_section, make_cube])
def test_clean_data_comes_back(make):
    clean = make(random_state=0)
    assert snr(clean, denoise(clean)) > 35


def test_a_fault_does_not_shield_faint_noise():
    assert snr(SECTION, denoise(add_noise(SECTION, 25, random_state=0))) > 29


def test_a_fault_stays_sharp():
    clean = sum(event(time + 5 * (TRACES >= 48)) for time in range(30, 240, 30))
    result = denoise(add_noise(clean, 5, random_state=0))
    beside = slice(47, 49)
    assert amplitude(np.diff(result[beside], axis=0), np.diff(clean[beside], axis=0)) > 0.85


@pytest.mark.parametrize("dip", [1, 2, 4, 7])
def test_steep_and_aliased_events_survive(dip):
    steep = sum(event(start + dip * TRACES) for start in range(-650, 256, 80))
    result = denoise(add_noise(steep + event(128), 5, random_state=0))
    assert amplitude(result - event(128), steep) > 0.94
    assert snr(steep + event(128), result) > 15


def test_a_weak_event_survives_beside_a_strong_one():
    strong, weak = event(100 + 0.2 * TRACES), event(135 - 0.1 * TRACES)

    def kept(noise, seed):
        X = strong + 0.03 * weak + 0.02 * random_array(strong.shape, seed)
        return amplitude(PatchDenoiser(noise=noise, random_state=0).fit_transform(X) - strong, weak)

    assert kept("incoherent", 0) == pytest.approx(0.03, rel=0.15)
    blind, told = (np.mean([kept(noise, seed) for seed in range(4)]) for noise in ("auto", 0.02))
    assert blind == pytest.approx(told, rel=0.05)
    assert blind == pytest.approx(0.03, rel=0.15)


def test_amplitude_against_offset_is_not_biased():
    wavelets = event(np.hypot(100, 1.2 * TRACES))
    sines = np.linspace(0, 1, 96) ** 2
    clean = (1 - 1.6 * sines[:, None]) * wavelets  # the polarity turns
    result = denoise(clean + 0.1 * random_array(clean.shape))
    gradient, intercept = np.polyfit(sines, amplitude(result, wavelets, axis=1), 1)
    assert (intercept, gradient) == pytest.approx((1, -1.6), rel=0.04)


def test_events_keep_their_amplitude_up_to_a_mute():
    depth = np.arange(256) - 1.5 * np.arange(128)[:, None]
    result = denoise(NOISY * (depth >= 0))
    rim = (depth >= 0) & (depth < 6)
    assert amplitude(result[rim], SECTION[rim]) > 0.85


def hot_traces(noise):
    noise[10::25] *= 10


def hot_band(noise):
    noise[40:45] *= 5


def bursts(noise):
    for number, trace in enumerate(range(5, 128, 12)):
        noise[trace, 20 * number : 20 * number + 30] *= 10


def spikes(noise):
    noise.flat[300::1013] *= 50


@pytest.mark.parametrize("spoil", [hot_traces, hot_band, bursts, spikes])
def test_erratic_noise_costs_little(spoil):
    noise = NOISY - SECTION
    spoil(noise)
    assert snr(SECTION, denoise(SECTION + noise)) > snr(SECTION, denoise(NOISY)) - 1


def test_dead_traces_cost_little():
    live = np.random.default_rng(0).random(128) > 0.1
    result = denoise(NOISY * live[:, None])
    assert snr(SECTION[live], result[live]) > snr(SECTION, denoise(NOISY)) - 1


def test_no_seams_show_between_tiles(monkeypatch):
    clean = make_section((400, 128), n_events=12, random_state=0)
    noisy, seam = add_noise(clean, 0, random_state=0), slice(184, 216)
    tiled = denoise(noisy)
    monkeypatch.setattr(refinement, "refinement_tiling", lambda shape, _: (shape, (0, 0)))
    whole = denoise(noisy)
    assert not np.array_equal(tiled, whole)
    assert snr(clean[seam], tiled[seam]) > snr(clean[seam], whole[seam]) - 0.3


def test_what_is_removed_from_a_field_line_is_incoherent(field_data):
    line = io.read(field_data / "npra_31_81.sgy").data[100:356, :600]
    removed = (line - denoise(line)).astype(float)
    assert np.sum(removed**2) > 0.01 * np.sum(line.astype(float) ** 2)
    assert np.sum(removed[1:] * removed[:-1]) < 0.1 * np.sum(removed**2)


@pytest.mark.parametrize("clean", [SECTION, make_cube((20, 16, 96), random_state=0)], ids=np.ndim)
def test_the_outline_of_a_survey_is_like_the_edge_of_an_array(clean):
    noisy, edge = add_noise(clean, 0, random_state=0), 2 * len(clean) // 3
    noisy[edge:] = 0
    rim = slice(edge - 2, edge)
    beside_zeros, cut_off = (amplitude(denoise(X)[rim], clean[rim]) for X in (noisy, noisy[:edge]))
    assert beside_zeros > 0.9 * cut_off


def test_what_is_removed_under_strong_first_arrivals_is_incoherent(field_data):
    shot = io.read(field_data / "oz16_shot.su").data
    removed = (shot - denoise(shot))[:, 400:].astype(float)
    assert np.sum(removed[1:] * removed[:-1]) < 0.2 * np.sum(removed**2)
