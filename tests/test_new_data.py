"""What `transform` says when a fit does not suit its data; and the words that estimators share."""

import inspect
import warnings

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skseis
from skseis import datasets, reconstruct
from skseis._traits import traits_of
from skseis.exceptions import MismatchWarning
from tests.test_contract import DATA, NAMES, build

CODERS = [n for n in NAMES if traits_of(build(n)).role == "coder"]
# A wrapper leaves these parameters to the estimator inside it.
FILTERS = [
    n for n in NAMES if traits_of(build(n)).role == "filter" and not hasattr(build(n), "estimator")
]
RANDOM = [n for n in FILTERS if traits_of(build(n)).removes == "random"]


def section(seed, noise_seed=0):
    clean = datasets.make_section((64, 200), random_state=seed)
    return datasets.add_noise(clean, 3, random_state=noise_seed)


@pytest.fixture
def strict():
    with warnings.catch_warnings(action="error", category=MismatchWarning):
        yield


@pytest.mark.parametrize("name", CODERS)
def test_a_coder_warns_of_another_scale(name, strict):
    coder = getattr(skseis, name)(noise_std="auto", random_state=0)
    chain = make_pipeline(skseis.PatchExtractor(6, stride=3), coder).fit(section(0))
    assert coder.noise_std_ == pytest.approx(section(0).std() / 3**0.5, rel=0.15)
    reconstruct(chain, section(0, 1))
    for gain, word in (0.3, "high"), (3, "low"):
        with pytest.warns(MismatchWarning, match=f"far too {word}"):
            reconstruct(chain, gain * section(0))


@pytest.mark.parametrize("name", ["PatchDenoiser", "SeisletFilter"])
def test_a_noise_model_warns_where_it_costs_much(name):
    clean = datasets.make_section((64, 200), random_state=0)
    coloured = datasets.add_noise(clean, 3, band=(8, 40), dt=0.004, random_state=1)
    blind, told = (build(name).set_params(noise=noise) for noise in ("auto", 0.07))
    for model, gain, X in [
        (blind, 1, section(0, 1)),
        (blind, 50, section(0, 1)),
        (blind, 1, coloured),
        (told, 1, section(0, 1)),
        (told, 0.1, section(0, 1)),
        (told, 10, section(0, 1)),
    ]:
        model.fit(section(0))
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = model.transform(gain * X)
        has_warned = any(each.category is MismatchWarning for each in caught)
        assert has_warned == (skseis.metrics.snr(gain * clean, result) < 6)


def test_eigensections_warn_of_other_events(strict):
    model = skseis.EigensectionFilter().fit(section(0))
    for suited in 100 * section(0, 1), section(0, 1)[20:40], section(0, 1)[:1]:
        model.transform(suited)
    with pytest.warns(MismatchWarning, match="of the signal"):
        model.transform(section(4))


def test_the_hum_filter_warns_of_another_frequency(strict):
    fifty, other_fifty, sixty = (
        datasets.add_hum(section(seed), 0, dt=0.004, frequency=hz, random_state=seed)
        for seed, hz in enumerate([50, 50, 60])
    )
    model = skseis.HumFilter(0.004).fit(fifty)
    model.transform(other_fifty)
    with pytest.warns(MismatchWarning, match=r"hum at (60|59)\.\d Hz stays"):
        model.transform(sixty)


def test_offsets_that_only_fit_had_are_missed(strict):
    model = skseis.GroundRollFilter(0.004).fit(section(0), offsets=10.0 * np.arange(64))
    model.transform(section(0))
    with pytest.warns(MismatchWarning, match="pass offsets= to transform"):
        model.transform(section(1))


@pytest.mark.parametrize("name", RANDOM)
def test_more_strength_removes_more(name):
    removed = [
        np.linalg.norm(DATA - build(name).set_params(strength=strength).fit_transform(DATA))
        for strength in (0.6, 1, 1.6)
    ]
    assert removed[0] < removed[1] < removed[2]
    with pytest.raises(ValueError, match="strength"):
        build(name).set_params(strength=-1).fit(DATA)


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_takes_threads(name):
    assert inspect.signature(getattr(skseis, name)).parameters["n_threads"].default is None
