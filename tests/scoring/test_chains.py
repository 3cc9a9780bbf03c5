import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skseis import (
    EigensectionFilter,
    HighPassFilter,
    PatchExtractor,
    PerGather,
    SGKDictionary,
    WeightedStack,
)
from skseis._scoring.blind import blind_score
from skseis._scoring.caller import calling_pipeline
from skseis.datasets import add_noise, make_section
from skseis.exceptions import ScoreWarning
from skseis.metrics import blind_scorer, snr, snr_scorer, sure_scorer
from skseis.model_selection import NoSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = make_section((48, 128), random_state=4)
NOISY = add_noise(CLEAN, 3, random_state=5)


def steps():
    return EigensectionFilter(6), HighPassFilter(0.004, cutoff=3)


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame])
def test_a_pipeline_is_scored_whole(wrap, output):
    X = wrap(NOISY)
    chain = make_pipeline(make_pipeline(*steps()), "passthrough", EigensectionFilter(20))
    chain.set_output(transform=output).fit(X)
    assert chain.score(X) == chain.score(X) == blind_score(chain, X)


def test_a_table_is_followed_through_patches():
    table = pd.DataFrame(NOISY)
    coder = SGKDictionary(16, n_nonzero_coefs=2, max_iter=1, random_state=0)
    chain = make_pipeline(PatchExtractor(4, stride=2), coder).fit(table)
    assert chain.score(table, CLEAN) == snr_scorer(chain, table, CLEAN)


def test_a_frozen_step_is_not_fitted_again():
    frozen = FrozenEstimator(EigensectionFilter(30).fit(CLEAN[:40]))
    chain = make_pipeline(frozen, HighPassFilter(0.004)).fit(NOISY)
    assert chain.score(NOISY) == blind_score(chain, NOISY)


def test_a_score_does_not_depend_on_earlier_calls():
    first, last = make_pipeline(*steps()).fit(NOISY)
    passed = first.transform(NOISY)
    alone = blind_score(last, passed)
    assert last.score(passed) == alone
    last.transform(passed)
    assert last.score(passed) == last.score(passed.copy()) == alone


def test_the_last_step_finds_the_outermost_pipeline_and_its_input():
    """Pins what is assumed of scikit-learn's own ``Pipeline.score``."""

    class Spy(HighPassFilter):
        def score(self, X, y=None):
            return calling_pipeline(self, X)

    for routing in False, True:
        with config_context(enable_metadata_routing=routing):
            chain = make_pipeline(EigensectionFilter(6), make_pipeline(*steps(), Spy(0.004)))
            found, given = chain.fit(NOISY).score(NOISY)
            assert found is chain and given is NOISY


def test_lists_and_a_frozen_last_step_are_scored_whole():
    chain = make_pipeline(*steps()).fit(NOISY.astype(float))
    assert chain.score(NOISY.tolist()) == blind_scorer(chain, NOISY.astype(float), CLEAN)
    frozen = make_pipeline(chain[0], FrozenEstimator(chain[1]))
    assert (
        frozen.score(NOISY)
        == blind_scorer(frozen, NOISY)
        != chain[1].score(chain[0].transform(NOISY))
    )


def test_nothing_is_kept_alive_or_stored():
    model, X = EigensectionFilter(6).fit(NOISY), NOISY.copy()
    before, result = pickle.dumps(model), model.transform(X)
    assert pickle.dumps(model) == before
    references = [weakref.ref(each) for each in (model, X, result)]
    del model, X, result
    gc.collect()
    assert [reference() for reference in references] == [None] * 3


@pytest.mark.parametrize("place", [0, 1, 2, 3])
@pytest.mark.parametrize(
    "foreign",
    [FunctionTransformer(np.tanh), StandardScaler(), FunctionTransformer(lambda X: X[:, :100])],
    ids=["filter", "scaler", "crop"],
)
def test_a_step_that_cannot_be_judged_is_named(foreign, place):
    parts = [*steps(), EigensectionFilter(20)]
    parts.insert(place, foreign)
    chain = make_pipeline(*parts).fit(NOISY)
    with pytest.warns(ScoreWarning, match=f"{type(foreign).__name__} is .*not known to treat"):
        assert np.isfinite(blind_scorer(chain, NOISY) if place == 3 else chain.score(NOISY))


def test_the_named_scorers_warn_of_a_foreign_filter():
    chain = make_pipeline(FunctionTransformer(np.tanh), EigensectionFilter(6)).fit(NOISY)
    with pytest.warns(ScoreWarning, match="FunctionTransformer does not say"):
        sure_scorer(chain, NOISY)


def test_a_scaler_ahead_of_one_filter():
    X, y = 50 * NOISY, 50 * CLEAN
    chain = make_pipeline(StandardScaler(), EigensectionFilter(6)).fit(X)
    assert chain.score(X, y) == snr_scorer(chain, X, y) > 6
    with pytest.warns(UserWarning, match="scores on folds mislead"):
        sure_scorer(chain, X[:20])


def test_clean_data_may_have_the_shape_that_a_crop_or_a_stack_leaves():
    crop = make_pipeline(steps()[1], FunctionTransformer(lambda X: X[:, :99]), steps()[0]).fit(
        NOISY
    )
    assert crop.score(NOISY, CLEAN[:, :99]) == pytest.approx(
        snr(CLEAN[:, :99], crop.transform(NOISY))
    )
    gathers = [np.tile(trace, (2 + i % 2, 1)) for i, trace in enumerate(NOISY)]
    stack = make_pipeline(WeightedStack(weights="equal"), steps()[0]).fit(gathers)
    assert stack.score(gathers, CLEAN) == pytest.approx(snr(CLEAN, stack.transform(gathers)))
    with pytest.warns(ScoreWarning, match="WeightedStack is left out"):
        assert stack.score(gathers) > 0


@pytest.mark.parametrize("last", [PerGather(EigensectionFilter(6)), WeightedStack()])
def test_a_step_ahead_of_many_gathers_is_named(last):
    batch = np.stack([NOISY[:24], NOISY[:24]])
    with pytest.warns(ScoreWarning, match="FunctionTransformer is left out"):
        make_pipeline(FunctionTransformer(np.tanh), last).fit(batch).score(batch)


def test_per_gather_does_not_hide_the_folds_of_one_gather():
    search = GridSearchCV(PerGather(EigensectionFilter()), {"estimator__n_components": [2]})
    search.set_params(cv=NoSplit()).fit(NOISY)
    with pytest.warns(UserWarning, match="scores on folds mislead"):
        search.set_params(cv=2).fit(NOISY)
