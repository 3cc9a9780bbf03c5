import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.ndimage import gaussian_filter
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skseis
from skseis import EigensectionFilter, PatchExtractor, SGKDictionary, reconstruct
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.metrics import local_similarity_scorer, snr, snr_scorer, sure_scorer
from tests.support import dtypes, random_array, scales

BLIND_SCORERS = [sure_scorer, local_similarity_scorer]
SECTION = make_section((96, 200), random_state=0)
NOISY = add_noise(SECTION, random_state=0)


def applying(function, *arguments):
    return FunctionTransformer(lambda X: function(X, *arguments))


def test_snr_scorer():
    assert snr_scorer(applying(np.multiply, 0.5), NOISY, SECTION) == snr(SECTION, NOISY / 2)
    with pytest.raises(ValueError, match="needs the clean data as y"):
        snr_scorer(applying(np.copy), NOISY)
    with pytest.raises(ValueError, match=r"X has shape .* but y has"):
        snr_scorer(applying(np.copy), NOISY, SECTION[1:])


@pytest.mark.parametrize("noise", [{}, {"band": (8, 55), "dt": 0.004, "growth": 3}])
@pytest.mark.parametrize(
    "estimator", [applying(np.copy), applying(gaussian_filter, 0.6), EigensectionFilter(30)]
)
def test_sure_estimates_the_error(estimator, noise):
    noisy = add_noise(SECTION, random_state=0, **noise)
    error = np.mean((estimator.fit_transform(noisy) - SECTION) ** 2)
    assert -sure_scorer(estimator, noisy) == pytest.approx(error, abs=0.1 * float(SECTION.var()))


def test_sure_charges_for_learned_noise_unless_the_estimator_is_frozen():
    overfitted = PCA(90).fit(NOISY)
    before = pickle.dumps(overfitted)
    assert -sure_scorer(overfitted, NOISY) > 0.9 * SECTION.var()
    assert pickle.dumps(overfitted) == before

    names = [f"t{i}" for i in range(200)]
    learned_elsewhere = PCA(20).fit(pd.DataFrame(random_array((96, 200)), columns=names))
    table = pd.DataFrame(NOISY, columns=names)
    error = np.mean((reconstruct(learned_elsewhere, table) - SECTION) ** 2)
    for frozen in (
        FrozenEstimator(learned_elsewhere),
        make_pipeline(FrozenEstimator(learned_elsewhere)),
    ):
        assert -sure_scorer(frozen, table) == pytest.approx(error, rel=0.1)


def test_sure_repeats_for_an_unseeded_estimator():
    pipeline = make_pipeline(PatchExtractor(4, stride=3), SGKDictionary(max_iter=1))
    assert sure_scorer(pipeline, NOISY) == sure_scorer(pipeline, NOISY)


@pytest.mark.parametrize(("scorer", "slack"), [(sure_scorer, 0.5), (local_similarity_scorer, 1.5)])
@pytest.mark.parametrize("level", [-3, 6])
def test_the_chosen_rank_is_near_the_best(scorer, slack, level):
    noisy = add_noise(SECTION, level, band=(8, 55), dt=0.004, random_state=1)
    filters = [EigensectionFilter(rank).fit(noisy) for rank in (1, 3, 6, 12, 24, 48, 96)]
    truth = [snr_scorer(fitted, noisy, SECTION) for fitted in filters]
    assert max(truth) - truth[np.argmax([scorer(fitted, noisy) for fitted in filters])] < slack


def steep_events():
    trace = make_section((1, 200), random_state=0)[0]
    return np.array([np.roll(trace, 3 * i) for i in range(48)])


@pytest.mark.parametrize(
    ("clean", "dead"),
    [
        (SECTION, slice(0)),
        (SECTION, slice(None, None, 2)),
        (steep_events(), slice(0)),
        (make_gather((60, 200), random_state=0), slice(20, 25)),
        (make_cube((10, 12, 64), random_state=0), slice(0)),
        (make_section((1, 900), n_events=60, frequency=12, random_state=0), slice(0)),
    ],
    ids=["section", "every other trace dead", "steep", "gather", "cube", "one trace"],
)
def test_removing_noise_beats_nothing_everything_and_adding_noise(clean, dead):
    noisy = add_noise(clean, random_state=0)
    noisy[dead] = 0
    outputs = [clean + 0.2 * (noisy - clean), noisy, 0 * noisy, noisy + random_array(noisy.shape)]
    good, nothing, *others = (
        local_similarity_scorer(FunctionTransformer(lambda _, output=output: output), noisy)
        for output in outputs
    )
    assert good > nothing == 0 > max(others)


@settings(max_examples=6)
@given(scales, dtypes)
def test_scores_follow_the_scale_of_the_data(scale, dtype):
    smoother, X = applying(gaussian_filter, 1), NOISY[:32, :64].astype(dtype)
    for scorer, power in zip(BLIND_SCORERS, [2, 0], strict=True):
        scaled = scorer(smoother, X * scale) / scale**power
        assert scaled == pytest.approx(scorer(smoother, X), rel=0.01)


@pytest.mark.parametrize("scorer", BLIND_SCORERS)
@pytest.mark.parametrize(
    "X",
    [
        np.zeros((6, 20)),
        np.ones((6, 20), int),
        np.ones((1, 1)),
        random_array((2, 3)),
        random_array((2, 1, 3, 2, 9)),
        np.triu(NOISY),
    ],
    ids=["zero", "constant", "one sample", "tiny", "five axes", "muted"],
)
def test_awkward_data_is_scored(scorer, X):
    assert np.isfinite(scorer(applying(np.multiply, 0.5), X))


@pytest.mark.parametrize("scorer", [snr_scorer, *BLIND_SCORERS])
def test_scorers_pickle(scorer):
    assert pickle.loads(pickle.dumps(scorer)) is scorer


def test_local_similarity_does_not_favour_prediction():
    methods = [skseis.FXDeconvolution(), skseis.RankReductionFilter(), skseis.SeisletFilter()]
    truth = [snr_scorer(method.fit(NOISY), NOISY, SECTION) for method in methods]
    assert np.argmin(truth) == np.argmin([local_similarity_scorer(m, NOISY) for m in methods]) == 0
