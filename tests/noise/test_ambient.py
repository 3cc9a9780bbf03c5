"""Telling the quiet times of a continuous record."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis.noise._ambient.quiet import _drifting_floor, band_edges, band_levels, loudness
from tests.support import random_array, scales, seeds

PIECES = np.arange(600)
SECONDS = 0.5  # in a piece


def levels_of(noise, signal=0.0, seed=0):
    """Powers in six bands, of which the signal fills the lowest three, as scattered decibels."""
    powers = np.ones((6, 1)) * noise + signal * (np.arange(6) < 3)[:, None]
    return 10 * np.log10(powers) + 0.4 * random_array((6, len(PIECES)), seed)


@given(seeds, st.floats(0, 2))
def test_the_drifting_floor_against_its_definition(seed, drift):
    levels, places = 5 * random_array(40, seed), np.arange(40)
    expected = (levels + drift * np.abs(places[:, None] - places)).min(axis=1)
    np.testing.assert_allclose(_drifting_floor(levels, drift), expected, atol=1e-12)


@given(scales)
def test_white_noise_has_the_level_of_its_variance_and_a_mute_has_none(scale):
    X = scale * random_array((32, 2176))
    X[16:, 1100:1200] = 0
    levels = band_levels(X, 128, 16)
    expected = 10 * np.log10(np.diff(band_edges(128), append=129)[-1]) + 20 * np.log10(scale)
    assert levels[0, -1].mean() == pytest.approx(expected, abs=0.3)
    assert np.flatnonzero(np.isnan(levels[1, 0])).tolist() == [7, 8, 9]


@given(seeds, st.integers(10, 500), st.floats(3, 150), st.floats(10, 1e5))
def test_a_coda_is_loud_while_it_stands_above_any_drift(seed, onset, decay, peak):
    signal = peak * (onset <= PIECES) * np.exp(-np.abs(PIECES - onset) / decay)
    found = loudness(levels_of(1.0, signal, seed), SECONDS)
    assert found.shows_noise
    drift = np.abs(PIECES - onset) * SECONDS / 60
    assert found.excess[10 * np.log10(1 + signal) > 4 + drift].all()
    assert np.mean(found.excess[signal < 0.01] == 0) > 0.8


@pytest.mark.parametrize(
    ("noise", "in_three_bands"),
    [
        (np.where(PIECES < 300, 1, 10), 0),
        (np.geomspace(30, 1, 600), 0),
        (1, 10 * (PIECES > 300)),
        (1, 10 * (np.abs(PIECES - 300) < 40)),
        (1, 10 * (PIECES > 200) + 90 * (PIECES > 400)),
    ],
    ids=["step", "ramp", "new band", "for 40 s", "two steps"],
)
def test_a_change_that_lasts_is_quiet_and_is_no_event(noise, in_three_bands):
    found = loudness(levels_of(noise * np.ones(600), in_three_bands), SECONDS)
    assert np.mean(found.excess == 0) > 0.9
    assert not found.shows_noise


@pytest.mark.parametrize(
    "signal", [100 * (np.abs(PIECES - 300) < 15), 100 * np.exp(-(((PIECES - 300) / 80) ** 2))]
)
def test_a_short_steady_source_and_a_long_spindle_are_events(signal):
    assert loudness(levels_of(1.0, signal), SECONDS).excess[signal > 3].all()


def test_a_record_that_only_fades_does_not_show_its_noise():
    assert not loudness(levels_of(1.0, 1e7 * np.exp(-PIECES / 60)), SECONDS).shows_noise
