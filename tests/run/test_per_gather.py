import pickle
from typing import ClassVar

import numpy as np
import pytest
import skops.io
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

import skseis
from skseis import EigensectionFilter, HighPassFilter, PatchDenoiser, PerGather
from skseis._traits import Traits
from skseis.base import Filter
from skseis.datasets import add_noise, make_section
from skseis.metrics import snr, snr_scorer
from skseis.model_selection import NoSplit
from tests.support import random_array, seeds

CLEAN = [make_section((n, 128), random_state=n) for n in (40, 32, 48)]
NOISY = [add_noise(clean, 3, random_state=1) for clean in CLEAN]
BATCH = np.array([gather[:32] for gather in NOISY])


class ByOffset(Filter):
    fits: ClassVar[list] = []

    def _traits(self):
        return Traits(headers=("offsets",), guarded=False)

    def _fit(self, X, offsets):
        self.fits.append(len(offsets))

    def _transform(self, X, offsets):
        if offsets is None:
            raise TypeError("offsets are missing")
        return X * offsets[:, None]


@given(st.lists(st.tuples(st.integers(2, 9), st.integers(20, 22)), min_size=1, max_size=5), seeds)
def test_each_gather_is_filtered_as_if_alone(shapes, seed):
    gathers = [random_array(shape, seed + i) for i, shape in enumerate(shapes)]
    chain = make_pipeline(HighPassFilter(0.004, cutoff=20), EigensectionFilter(1))
    results = PerGather(chain, n_threads=2).fit_transform(gathers)
    for gather, result in zip(gathers, results, strict=True):
        np.testing.assert_array_equal(result, clone(chain).fit_transform(gather))


def test_one_fit_serves_all_and_repeats():
    model = PerGather(PatchDenoiser(), n_threads=1).fit(NOISY)
    results = model.transform(NOISY)
    assert list(model.estimators_) == [(128,)]
    for clean, noisy, result in zip(CLEAN, NOISY, results, strict=True):
        alone = PatchDenoiser(random_state=0).fit_transform(noisy)
        assert snr(clean, result) > snr(clean, alone) - 0.5
    copy = pickle.loads(pickle.dumps(model)).set_params(n_threads=3)
    np.testing.assert_array_equal(copy.transform(NOISY)[1], results[1])
    assert model.transform([NOISY[0][:, :100]])[0].shape == (40, 100)


def test_results_are_held_as_the_gathers_were():
    model = PerGather(EigensectionFilter(4))
    batch = model.fit_transform(BATCH)
    assert (batch.shape, batch.dtype) == (BATCH.shape, BATCH.dtype)
    np.testing.assert_array_equal(model.transform(list(BATCH)), batch)
    np.testing.assert_array_equal(model.transform(BATCH[0]), batch[0])
    named = xr.DataArray(BATCH, dims=("shot", "trace", "time")).transpose("time", ...)
    np.testing.assert_array_equal(model.transform(named).transpose(..., "time"), batch)


def test_a_frozen_filter_is_not_fitted_again():
    fitted = EigensectionFilter(4).fit(NOISY[0])
    results = PerGather(FrozenEstimator(fitted)).fit_transform(NOISY)
    np.testing.assert_array_equal(results[1], fitted.transform(NOISY[1]))


def test_offsets_reach_the_step_that_learns_once():
    ByOffset.fits.clear()
    offsets = [np.arange(len(gather)) for gather in NOISY]
    results = PerGather(ByOffset()).fit_transform(NOISY, offsets=offsets)
    assert ByOffset.fits == [40 + 32 + 48 + 2]
    np.testing.assert_allclose(results[2], NOISY[2] * offsets[2][:, None])
    shared = PerGather(ByOffset()).fit_transform(BATCH, offsets=offsets[1])
    np.testing.assert_allclose(shared, BATCH * offsets[1][:, None])
    with pytest.raises(ValueError, match="offsets does not match"):
        PerGather(ByOffset()).fit(NOISY, offsets=offsets[0])


@pytest.mark.parametrize("is_routed", [False, True])
def test_a_search_scores_with_the_offsets_that_it_fits_with(is_routed):
    offsets = np.linspace(0, 2, 40)
    with config_context(enable_metadata_routing=is_routed):
        step, name = ByOffset(), "offsets" if is_routed else "byoffset__offsets"
        if is_routed:
            step.set_fit_request(offsets=True).set_transform_request(offsets=True)
        search = GridSearchCV(make_pipeline(step), {}, cv=NoSplit(), error_score="raise")
        search.fit(NOISY[0], CLEAN[0], **{name: offsets})
    assert search.best_score_ == pytest.approx(snr(CLEAN[0], NOISY[0] * offsets[:, None]))
    assert snr_scorer(search, NOISY[0], CLEAN[0]) == search.best_score_


def test_gathers_are_scored_with_the_offsets_of_their_fit():
    offsets = [np.linspace(0, 2, len(gather)) for gather in NOISY]
    model = PerGather(ByOffset()).fit(NOISY, offsets=offsets)
    assert model.score(NOISY, CLEAN) == model.score(NOISY, CLEAN, offsets=offsets)


def test_a_gather_that_does_not_suit_passes_through():
    gathers = [NOISY[0], NOISY[1][:2], 0 * NOISY[1], NOISY[1][:3, :50]]
    with pytest.warns(UserWarning, match="2 of 4 gathers passed.* gather 1"):
        results = PerGather(EigensectionFilter(4)).fit_transform(gathers)
    for result, gather in zip(results[1:], gathers[1:], strict=True):
        np.testing.assert_array_equal(result, gather)
        assert not np.shares_memory(result, gather)


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (EigensectionFilter(solver="qr"), NOISY, "solver='qr'"),
        (EigensectionFilter, NOISY, "pass an instance"),
        (EigensectionFilter(), [NOISY[0], NOISY[1] * np.nan], r"X\[1\] contains NaN"),
        (EigensectionFilter(), [np.ma.masked_less(NOISY[0], 0)], "masked"),
        (EigensectionFilter(), [], "two or more axes"),
    ],
)
def test_mistakes(estimator, X, message):
    model = PerGather(estimator)
    with pytest.raises(ValueError, match=message):
        model.fit(X)
    with pytest.raises(NotFittedError):
        model.transform(NOISY)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("y", [None, CLEAN])
@pytest.mark.parametrize("cv", [NoSplit(), KFold(2, shuffle=True, random_state=0)])
def test_a_search_over_uneven_gathers(y, cv):
    grid = {"estimator__n_components": [1, 5, 30]}
    search = GridSearchCV(PerGather(EigensectionFilter()), grid, cv=cv).fit(NOISY, y)
    assert search.best_params_ == {"estimator__n_components": 5}


def test_a_chain_of_wrappers_scores_as_a_wrapped_chain():
    steps = HighPassFilter(0.004, cutoff=30), EigensectionFilter(4)
    inside = PerGather(make_pipeline(*steps)).fit(NOISY).score(NOISY)
    assert make_pipeline(*map(PerGather, steps)).fit(NOISY).score(NOISY) == inside


@pytest.mark.parametrize("is_routed", [False, True])
def test_offsets_reach_an_early_step_of_a_search(is_routed):
    offsets = np.linspace(1, 2, 40)
    chain = make_pipeline(ByOffset(), HighPassFilter(0.004))
    with config_context(enable_metadata_routing=is_routed):
        search = GridSearchCV(chain, {}, cv=NoSplit(), error_score="raise")
        search.fit(NOISY[0], CLEAN[0], **{"offsets" if is_routed else "byoffset__offsets": offsets})
    expected = HighPassFilter(0.004).fit_transform(NOISY[0] * offsets[:, None])
    assert search.best_score_ == pytest.approx(snr(CLEAN[0], expected), abs=1e-4)


def test_the_offsets_of_a_fit_are_not_used_for_other_traces():
    model = ByOffset().fit(NOISY[0], offsets=np.ones(40))
    with pytest.raises(TypeError, match="offsets"):
        model.score(NOISY[0] + 1, CLEAN[0])


class Demean(Filter):
    def _traits(self):
        return Traits(guarded=False)

    def _fit(self, X):
        self.mean_ = X[X != 0].mean()

    def _transform(self, X):
        return X - self.mean_


def test_a_later_step_learns_from_what_the_earlier_leave():
    results = PerGather(make_pipeline(Demean(), Demean())).fit_transform(BATCH + 5)
    assert results.mean() == pytest.approx(0, abs=1e-4)


def test_a_batch_with_a_channel_axis_is_a_batch_of_sections():
    batch = np.array(
        [add_noise(make_section((24, 64), random_state=i), 3, random_state=i) for i in range(3)]
    )
    for method in skseis.PatchDenoiser(random_state=0), EigensectionFilter(4):
        model = PerGather(method).fit(batch)
        expected = model.transform(batch)[:, None]
        np.testing.assert_array_equal(model.transform(batch[:, None]), expected)
        np.testing.assert_array_equal(PerGather(method).fit_transform(batch[:, None]), expected)
        assert model.score(batch[:, None], expected) == 60
        assert model.transform(batch[:, None, :, :40]).shape == (3, 1, 24, 40)


def test_every_scorer_takes_ragged_lists_and_averages_their_gathers():
    clean = [make_section(shape, random_state=0) for shape in [(24, 64), (30, 80)]]
    noisy = [add_noise(gather, 3, random_state=1) for gather in clean]
    model = PerGather(EigensectionFilter(4)).fit(noisy)
    for name in "snr", "sure", "local_similarity", "blind":
        scorer = getattr(skseis.metrics, f"{name}_scorer")
        each = [
            scorer(EigensectionFilter(4).fit(X), X, y) for X, y in zip(noisy, clean, strict=True)
        ]
        assert scorer(model, noisy, clean) == pytest.approx(np.mean(each))


def test_skops_saves_it():
    gathers = [add_noise(make_section((24, n), random_state=0), random_state=0) for n in (64, 80)]
    model = PerGather(skseis.AutoDenoiser(0.004)).fit(gathers)
    saved = skops.io.dumps(model)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    assert list(loaded.estimators_) == [(64,), (80,)]
    np.testing.assert_array_equal(loaded.transform(gathers)[1], model.transform(gathers)[1])
