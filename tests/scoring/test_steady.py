import numpy as np
import pytest
from hypothesis import given, settings
from sklearn.pipeline import make_pipeline

import skseis
from skseis import datasets, metrics
from skseis._scoring.steady import SteadyNoise
from tests.support import seeds

DT = 0.004
CLEAN = datasets.make_section((48, 400), random_state=0)
NOISY = datasets.add_noise(CLEAN, 10, random_state=0)


def with_noise(add, snr, fraction):
    return NOISY + add(CLEAN, snr, dt=DT, fraction=fraction, random_state=1) - CLEAN


@settings(max_examples=10)
@given(seeds)
def test_reflections_in_random_noise_have_none(seed):
    make = [datasets.make_section, datasets.make_gather, datasets.make_marine_shot][seed % 3]
    clean = make((40, 300), random_state=seed)
    for X in clean, datasets.add_noise(clean, 5, band=(8, 55), dt=DT, growth=3, random_state=seed):
        rest, _ = SteadyNoise(X).split(X)
        assert np.sum((X - rest) ** 2) < 0.01 * np.sum(X**2)


@pytest.mark.parametrize("fraction", [0.3, 1])
@pytest.mark.parametrize(
    ("add", "first"),
    [(datasets.add_hum, skseis.HumFilter), (datasets.add_swell, skseis.TimeFrequencyMedianFilter)],
)
def test_scores_of_different_kinds_of_method_follow_their_errors(add, first, fraction):
    noisy, fx = with_noise(add, -5, fraction), skseis.FXDeconvolution
    methods = [make_pipeline(first(DT), fx()), first(DT), fx(), skseis.EigensectionFilter(8)]
    errors = np.array([np.sum((method.fit_transform(noisy) - CLEAN) ** 2) for method in methods])
    scores = np.array([metrics.blind_scorer(method, noisy) for method in methods])
    assert scores.argmax() == errors.argmin()
    gains = (np.sum((noisy - CLEAN) ** 2) - errors) / np.sum(noisy**2)
    np.testing.assert_allclose(scores, gains, atol=0.06)


def test_doing_nothing_scores_zero():
    noisy = with_noise(datasets.add_hum, 0, 0.5)
    keeps_all = skseis.EigensectionFilter(48).fit(noisy)
    assert metrics.blind_scorer(keeps_all, noisy) == pytest.approx(0, abs=1e-3)
