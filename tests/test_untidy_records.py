"""What every filter and measure promises on records as they come. A new filter inherits it."""

import numpy as np
import pytest

import skseis
from skseis import EigensectionFilter, metrics
from skseis._traces.guard import ImplausibleResultWarning
from skseis.base import Filter
from skseis.noise import estimate_noise
from tests.support import random_array
from tests.test_contract import NAMES, build
from tests.untidy import RECORDS, SECTION, band_noise, ungained_shot, window_energies

FILTERS = [name for name in NAMES if issubclass(getattr(skseis, name), Filter)]
NULLS = [name for name in RECORDS if name.startswith("null")]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def muted(record):
    return np.where(record == record[0, 0], 0, record)


@pytest.mark.parametrize("record", sorted(RECORDS.keys() - NULLS))
@pytest.mark.parametrize("name", FILTERS)
def test_no_window_gains_much_energy(name, record):
    X, estimator = RECORDS[record], build(name)
    result = estimator.fit_transform(X)
    assert np.isfinite(result).all()
    if name in ("BandedICADeconvolver", "BandPassFilter", "HighPassFilter"):  # they ring
        return
    assert np.all(window_energies(result) <= 4 * window_energies(X))


@pytest.mark.parametrize("record", NULLS)
@pytest.mark.parametrize("name", FILTERS)
def test_nulls_are_as_mutes_and_come_back(name, record):
    X = RECORDS[record]
    expected = np.where(X[0, 0] == X, X, build(name).fit_transform(muted(X)))
    np.testing.assert_array_equal(build(name).fit_transform(X), expected)


@pytest.mark.parametrize("record", NULLS)
def test_measures_leave_nulls_out(record):
    def measures(X):
        model = EigensectionFilter(6).fit(X)
        return [
            estimate_noise(X).std,
            metrics.sure_scorer(model, X),
            metrics.local_similarity_scorer(model, X),
            metrics.snr_scorer(model, X, SECTION * (muted(RECORDS[record]) != 0)),
            metrics.local_similarity(X, SECTION).mean(),
        ]

    assert measures(RECORDS[record]) == pytest.approx(measures(muted(RECORDS[record])))


@pytest.mark.parametrize(
    ("record", "std"),
    [
        ("filtered mute", 0.48),
        ("rough", 0.3),
        ("bias", 0.5),
        ("own bias", 0.5),
        ("oversampled", 0.5),
    ],
)
def test_the_noise_is_measured(record, std):
    assert estimate_noise(RECORDS[record]).std == pytest.approx(std, rel=0.2)


def test_the_noise_of_an_ungained_shot_is_that_of_its_tail():
    assert 0.7 < np.median(estimate_noise(RECORDS["ungained"]).local_std()) < 2


@pytest.mark.parametrize("scorer", [metrics.sure_scorer, metrics.local_similarity_scorer])
@pytest.mark.parametrize("record", ["filtered mute", "oversampled", "null 1e30"])
def test_blind_scorers_prefer_a_sound_rank(scorer, record):
    X = RECORDS[record]
    scores = [scorer(EigensectionFilter(rank).fit(X), X) for rank in (1, 16, 64)]
    assert np.argmax(scores) == 1


def test_similarity_sees_into_the_quiet_part_of_an_ungained_shot():
    shot = ungained_shot() + band_noise((64, 400))
    other = shot.copy()
    other[:, 250:] = random_array((64, 150))
    similarity = metrics.local_similarity(shot, other)
    assert similarity[:, 150:220].mean() > 0.8
    assert similarity[:, 300:].mean() < 0.3


class Smearing(Filter):
    def _fit(self, X):
        pass

    def _transform(self, X):
        return X + 0.01 * np.roll(X, 200, axis=-1)


def test_the_input_is_kept_where_a_result_is_implausible():
    X = random_array((16, 480)) * np.where(np.arange(480) < 96, 1e4, 1)
    with pytest.warns(ImplausibleResultWarning, match="Smearing"):
        result = Smearing().fit_transform(X)
    np.testing.assert_array_equal(result[:, 192:336], X[:, 192:336])
    np.testing.assert_array_equal(result[:, 336:], Smearing()._transform(X)[:, 336:])
