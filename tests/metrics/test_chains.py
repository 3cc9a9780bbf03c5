import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skseis import EigensectionFilter, HighPassFilter, PatchExtractor, PerGather, SGKDictionary
from skseis.datasets import add_noise, make_section
from skseis.metrics import snr_scorer, sure_scorer
from skseis.metrics._blind import blind_score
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


def test_a_fit_a_copy_or_another_thread_ends_the_chain():
    first, last = make_pipeline(*steps()).fit(NOISY)
    passed = first.transform(NOISY)
    alone = blind_score(last, passed)
    assert last.score(passed) != alone
    assert last.score(passed.copy()) == alone
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(last.score, passed).result() == alone
    assert last.fit(passed).score(passed) == alone


def test_an_array_that_was_written_to_is_scored_as_it_is():
    first, last = make_pipeline(*steps()).fit(NOISY)
    passed = first.transform(NOISY)
    passed[:] = NOISY
    with pytest.warns(UserWarning, match="not all scored"):
        assert last.score(passed) == blind_score(last, NOISY)


def test_nothing_is_kept_alive_or_stored():
    model, X = EigensectionFilter(6).fit(NOISY), NOISY.copy()
    before, result = pickle.dumps(model), model.transform(X)
    assert pickle.dumps(model) == before
    references = [weakref.ref(each) for each in (model, X, result)]
    del model, X, result
    gc.collect()
    assert [reference() for reference in references] == [None] * 3


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_step_that_hides_the_chain_is_named(place):
    parts = [*steps(), EigensectionFilter(20)]
    parts.insert(place, FunctionTransformer(np.negative, np.negative))
    with pytest.warns(UserWarning, match="not all scored.*scoring"):
        make_pipeline(*parts).fit(NOISY).score(NOISY)


def test_a_scaler_ahead_of_one_filter():
    X, y = 50 * NOISY, 50 * CLEAN
    chain = make_pipeline(StandardScaler(), EigensectionFilter(6)).fit(X)
    assert chain.score(X) == blind_score(chain, X)
    assert snr_scorer(chain, X, y) > 6
    with pytest.warns(UserWarning, match="gain of y.*snr_scorer"):
        chain.score(X, y)
    with pytest.warns(UserWarning, match="scores on folds mislead"):
        sure_scorer(chain, X[:20])


def test_per_gather_does_not_hide_the_folds_of_one_gather():
    search = GridSearchCV(PerGather(EigensectionFilter()), {"estimator__n_components": [2]})
    search.set_params(cv=NoSplit()).fit(NOISY)
    with pytest.warns(UserWarning, match="scores on folds mislead"):
        search.set_params(cv=2).fit(NOISY)
