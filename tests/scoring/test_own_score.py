import numpy as np
import optuna
import pytest
from scipy import signal
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV, ParameterGrid
from sklearn.pipeline import make_pipeline

import skseis
import skseis.io
from skseis import AdaptiveNoiseCanceller, EigensectionFilter, HighPassFilter, datasets
from skseis._traits import Traits
from skseis.base import Filter
from skseis.metrics import local_similarity_scorer, snr, snr_scorer, sure_scorer
from skseis.model_selection import NoSplit

DT = 0.004
SECTION = datasets.make_section((64, 160), random_state=2)
NOISY = datasets.add_noise(SECTION, 3, random_state=3)
SHOT = datasets.make_marine_shot((48, 600), random_state=11)
SWELL = datasets.add_swell(SHOT, -8, dt=DT, random_state=12)
CROSSED = datasets.add_interference(SHOT, 0, dt=DT, dip=-0.003, random_state=13)
HUM = SHOT + 0.2 * np.sin(2 * np.pi * 50 * DT * np.arange(600) + np.arange(48)[:, None] ** 2)
TRACES, SPIKES, _ = datasets.make_sparse_traces((16, 400), random_state=14)
GAPPED = np.where(np.arange(64)[:, None] % 9 == 4, 0, SECTION)


class Notch(Filter):
    def __init__(self, dt=DT, frequency=50, quality=10):
        self.dt, self.frequency, self.quality = dt, frequency, quality

    def _traits(self):
        return Traits("hum", guarded=False)

    def _fit(self, X):
        self.taps_ = signal.iirnotch(self.frequency, self.quality, fs=1 / self.dt)

    def _transform(self, X):
        return signal.filtfilt(*self.taps_, X)


class Filler(Filter):
    def __init__(self, weight=0.5):
        self.weight = weight

    def _traits(self):
        return Traits("gaps", fills_dead_traces=True)

    def _fit(self, X):
        pass

    def _transform(self, X):
        return np.where(X == 0, self.weight * (np.roll(X, 1, 0) + np.roll(X, -1, 0)), X)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("estimator", "grid", "clean", "noisy"),
    [
        (EigensectionFilter(), {"n_components": [1, 8, 60]}, SECTION, NOISY),
        (HighPassFilter(DT, order=4), {"cutoff": [1, 4, 9, 25]}, SHOT, SWELL),
        (HighPassFilter(DT, order=4), {"cutoff": [20, 9, 1]}, SHOT, SHOT),
        (AdaptiveNoiseCanceller(DT), {"max_frequency": [2, 15]}, SHOT, SWELL),
        (AdaptiveNoiseCanceller(DT), {"dip": [0.003, -0.001, -0.003]}, SHOT, CROSSED),
        (Notch(), {"frequency": [30, 50], "quality": [1, 10]}, SHOT, HUM),
        (skseis.BandedICADeconvolver(random_state=0), {"wavelet_length": [5, 31]}, SPIKES, TRACES),
        (
            make_pipeline(HighPassFilter(DT), EigensectionFilter(12)),
            {"highpassfilter__cutoff": [100, 30, 1]},
            SECTION,
            NOISY,
        ),
        (
            make_pipeline(EigensectionFilter(), EigensectionFilter(32)),
            {"eigensectionfilter-1__n_components": [1, 8, 64]},
            SECTION,
            NOISY,
        ),
        (
            make_pipeline(skseis.PatchExtractor(8, stride=3), skseis.SGKDictionary(random_state=0)),
            {"sgkdictionary__n_nonzero_coefs": [40, 2]},
            SECTION,
            NOISY,
        ),
    ],
    ids=["rank", "swell", "quiet", "band", "dip", "hum", "wavelet", "chain", "twice", "coder"],
)
def test_a_search_needs_no_scorer(estimator, grid, clean, noisy):
    fits = [clone(estimator).set_params(**each).fit(noisy) for each in ParameterGrid(grid)]
    truth = [min(snr(clean, skseis.reconstruct(fitted, noisy)), 60) for fitted in fits]
    search = GridSearchCV(estimator, grid, cv=NoSplit(), refit=False, error_score="raise")
    assert truth[search.fit(noisy).best_index_] > max(truth) - 1 > min(truth)
    np.testing.assert_allclose(search.fit(noisy, clean).cv_results_["mean_test_score"], truth)


@pytest.mark.parametrize(
    ("estimator", "clean", "noisy"),
    [(EigensectionFilter(8), SECTION, NOISY), (HighPassFilter(DT, cutoff=9), SHOT, SWELL)],
)
def test_the_score_is_the_share_of_energy_by_which_the_error_falls(estimator, clean, noisy):
    fall = np.sum((noisy - clean) ** 2 - (estimator.fit_transform(noisy) - clean) ** 2)
    assert estimator.score(noisy) == pytest.approx(fall / np.sum(noisy**2), abs=0.05)


def test_an_interpolator_is_scored_on_hidden_traces():
    nothing, good, overshoot = (Filler(w).fit(GAPPED).score(GAPPED) for w in (0, 0.5, 1.5))
    assert good > nothing == 0 > overshoot


def test_labels_are_ignored_and_another_shape_is_refused():
    fitted = EigensectionFilter(8).fit(NOISY)
    assert fitted.score(NOISY, np.arange(64)) == fitted.score(NOISY)
    with pytest.raises(ValueError, match="but y has"):
        fitted.score(NOISY, SECTION.T)


def test_the_snr_stays_finite():
    fitted = Filler().fit(SECTION + 9)
    assert snr_scorer(fitted, SECTION + 9, SECTION + 9) == 60
    assert snr_scorer(fitted, NOISY, 0 * NOISY) == 0


@pytest.mark.parametrize("scorer", [sure_scorer, local_similarity_scorer])
def test_a_scorer_says_what_it_cannot_judge(scorer):
    chain = make_pipeline(HighPassFilter(DT), EigensectionFilter(8)).fit(NOISY)
    with pytest.warns(UserWarning, match="HighPassFilter removes coherent noise") as caught:
        scorer(chain, NOISY)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("scoring", [None, sure_scorer])
def test_a_splitter_that_misleads_is_named(scoring):
    model, grid = EigensectionFilter(), {"n_components": [1, 2, 3]}
    with pytest.warns(UserWarning, match="scores on folds mislead.*NoSplit"):
        GridSearchCV(model, grid, scoring=scoring, cv=2).fit(NOISY)
    with pytest.warns(UserWarning, match="drawn at random.*NoSplit"):
        HalvingGridSearchCV(model, grid, scoring=scoring, cv=NoSplit(), random_state=0).fit(NOISY)


@pytest.mark.filterwarnings("error::UserWarning")
def test_optuna_finds_a_good_cutoff():
    def objective(trial):
        cutoff = trial.suggest_float("cutoff", 1, 40, log=True)
        return HighPassFilter(DT, cutoff=cutoff, order=4).fit(SWELL).score(SWELL)

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, n_trials=20)
    assert snr(SHOT, HighPassFilter(DT, order=4, **study.best_params).fit_transform(SWELL)) > 11


def test_tuning_a_file_uses_the_same_score(tmp_path):
    skseis.io.write(tmp_path / "in.sgy", SWELL, dt=DT)
    model, cutoffs = HighPassFilter(DT), [1, 9, 25]
    summary = skseis.transform_file(
        model, tmp_path / "in.sgy", tmp_path / "out.sgy", tune={"cutoff": cutoffs}
    )
    scores = [model.set_params(cutoff=cutoff).fit(SWELL).score(SWELL) for cutoff in cutoffs]
    assert [trial.score for trial in summary.trials] == pytest.approx(scores)


def test_the_gains_of_a_chain_are_shares_of_its_first_input():
    noisy = datasets.add_noise(SHOT, 0, random_state=0) + SWELL - SHOT
    chain = make_pipeline(HighPassFilter(DT, cutoff=9), skseis.FXDeconvolution()).fit(noisy)
    fall = np.sum((noisy - SHOT) ** 2 - (chain.transform(noisy) - SHOT) ** 2)
    assert chain.score(noisy) == pytest.approx(fall / np.sum(noisy**2), abs=0.05)
