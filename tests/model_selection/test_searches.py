import pickle

import joblib
import numpy as np
import pytest
from scipy.stats import randint
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, KFold, RandomizedSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from skseis import (
    EigensectionFilter,
    HighPassFilter,
    KSVDDictionary,
    PatchDenoiser,
    PatchExtractor,
    reconstruct,
)
from skseis._accel.threads import count_threads
from skseis.datasets import add_noise, make_section
from skseis.metrics import local_similarity_scorer, snr, snr_scorer, sure_scorer
from skseis.model_selection import NoSplit

CLEAN = make_section((64, 128), n_events=10, random_state=0)
NOISY = add_noise(CLEAN, random_state=0)
SCORERS = {"snr": snr_scorer, "sure": sure_scorer, "similarity": local_similarity_scorer}


def patch_pipeline(**options):
    coder = KSVDDictionary(24, n_nonzero_coefs=1, max_iter=2, random_state=0)
    return Pipeline([("patches", PatchExtractor(6, stride=2)), ("coder", coder)], **options)


def ranks(search):
    return {name: search.cv_results_[f"rank_test_{name}"].tolist() for name in SCORERS}


def test_no_split_fits_and_scores_a_whole_cube():
    cube, clean = NOISY.reshape(8, 8, 128), CLEAN.reshape(8, 8, 128)
    search = GridSearchCV(
        EigensectionFilter(), {"n_components": [3]}, scoring=snr_scorer, cv=NoSplit()
    ).fit(cube, clean)
    assert search.n_splits_ == 1
    assert search.best_score_ == snr(clean, EigensectionFilter(3).fit_transform(cube))


@pytest.mark.parametrize("cv", [NoSplit(), KFold(2)], ids=repr)
def test_all_scorers_agree_on_a_pipeline(cv):
    grid = {"coder__n_nonzero_coefs": [1, 16]}
    search = GridSearchCV(patch_pipeline(), grid, scoring=SCORERS, refit="sure", cv=cv)
    assert ranks(search.fit(NOISY, CLEAN)) == {name: [1, 2] for name in SCORERS}


def test_a_grid_swaps_whole_estimators_and_the_search_pickles():
    candidates = ["passthrough", HighPassFilter(0.004), patch_pipeline(), PatchDenoiser()]
    steps = Pipeline([("step", "passthrough")])
    search = GridSearchCV(
        steps,
        {"step": candidates},
        scoring=SCORERS,
        refit="sure",
        cv=NoSplit(),
        error_score="raise",
    )
    search = pickle.loads(pickle.dumps(clone(search).fit(NOISY, CLEAN)))
    assert all(min(order[:2]) > max(order[2:]) for order in ranks(search).values())
    assert snr_scorer(search, NOISY, CLEAN) > 6
    assert search.score(NOISY, CLEAN) == sure_scorer(search, NOISY)


def test_a_pipeline_with_memory_gives_the_same_scores(tmp_path):
    cached, plain = (
        GridSearchCV(
            patch_pipeline(memory=memory),
            {"coder__n_nonzero_coefs": [1, 3]},
            scoring=sure_scorer,
            cv=NoSplit(),
        ).fit(NOISY)
        for memory in (str(tmp_path), None)
    )
    assert list(tmp_path.rglob("output.pkl"))
    np.testing.assert_array_equal(*(s.cv_results_["mean_test_score"] for s in (cached, plain)))


def test_a_frozen_dictionary_serves_another_survey():
    other = make_section((64, 128), random_state=1)
    learned = patch_pipeline().fit(other)["coder"]
    atoms = learned.components_.copy()
    pipeline = make_pipeline(PatchExtractor(6), FrozenEstimator(learned))
    grid = {"patchextractor__stride": [6, 1]}
    search = GridSearchCV(pipeline, grid, scoring=SCORERS, refit="sure", cv=NoSplit())
    assert search.fit(NOISY, CLEAN).best_params_ == {"patchextractor__stride": 1}
    assert snr(CLEAN, reconstruct(search, NOISY)) > 4
    np.testing.assert_array_equal(search.best_estimator_[-1].components_, atoms)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    ("kind", "values", "backend"),
    [
        (GridSearchCV, [1, 2, 8], "multiprocessing"),
        (GridSearchCV, [1, 2, 8], "threading"),
        (RandomizedSearchCV, randint(1, 9), "loky"),
    ],
)
def test_workers_give_the_scores_of_one_process(kind, values, backend):
    options = {"n_iter": 3, "random_state": 0} if kind is RandomizedSearchCV else {}
    search = kind(
        patch_pipeline().set_params(coder__n_threads=2),
        {"coder__n_nonzero_coefs": values},
        scoring=SCORERS,
        cv=NoSplit(),
        refit=False,
        error_score="raise",
        **options,
    )
    alone = clone(search).fit(NOISY, CLEAN).cv_results_
    with joblib.parallel_config(backend, max_nbytes=0):  # every array is a read-only memory map
        shared = search.set_params(n_jobs=2).fit(NOISY, CLEAN).cv_results_
    for name in SCORERS:
        np.testing.assert_allclose(shared[f"mean_test_{name}"], alone[f"mean_test_{name}"])


def test_workers_share_the_cores():
    shares = joblib.Parallel(2, max_nbytes=0)(joblib.delayed(count_threads)(None) for _ in range(2))
    assert max(shares) <= max(count_threads(None) // 2, 1)
