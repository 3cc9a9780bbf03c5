import pickle
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import skseis
from skseis import FXDeconvolution, HumFilter, compare, datasets, metrics
from skseis._cli.methods import METHODS
from skseis._workflows.candidates import CANDIDATES

DT = 0.004
CLEAN = datasets.make_section((32, 200), random_state=0)
NOISY = datasets.add_noise(CLEAN, 6, random_state=0)


def notes_of(found):
    return {row["method"]: row["note"] for row in found.table}


def test_the_blind_winner_under_hum_is_the_true_one():
    noisy = datasets.add_hum(NOISY, 0, dt=DT, random_state=0)
    found = compare(xr.DataArray(noisy.T, {"time": DT * np.arange(200)}, ("time", "x")))
    true = [metrics.snr(CLEAN, found.results[name]) for name in found.names]
    assert len(true) > 10
    assert true[0] > max(true) - 0.5
    assert "hum" in found.names
    assert "also removes flat events" in notes_of(found)["commonmode"]
    assert [row["method"] for row in found.table[: len(true)]] == found.names
    assert len(str(found).splitlines()) == 1 + len(CANDIDATES)


def test_the_command_offers_every_candidate():
    for name, candidate in CANDIDATES.items():
        assert type(candidate.build(DT)).__name__ == METHODS[name].estimator


def test_methods_that_do_not_apply_are_listed_with_the_reason(monkeypatch):
    few = {name: CANDIDATES[name] for name in ("fx", "hum", "commonmode")}
    monkeypatch.setattr("skseis._workflows.compare.CANDIDATES", few)
    assert "needs the sample interval" in notes_of(compare(NOISY))["hum"]
    assert notes_of(compare(NOISY, dt=DT))["hum"] == "it found nothing to remove"
    found = compare(NOISY[:2], clean=CLEAN[:2])
    assert "too few traces" in notes_of(found)["fx"]
    assert "needs 8 live traces" in notes_of(found)["commonmode"]
    assert len(found.plot().axes) == 1


def test_any_kind_of_method_gets_the_score_of_a_search():
    fitted = skseis.EigensectionFilter(6).fit(CLEAN)
    chain = make_pipeline(HumFilter(DT), FXDeconvolution())
    methods = {
        "chain": chain,
        "function": lambda X: FXDeconvolution().fit_transform(X),
        "foreign": PCA(6),
        "fitted": fitted,
        "nothing": np.copy,
    }
    found = compare(NOISY, methods)
    scores = {row["method"]: row["score"] for row in found.table}
    assert not hasattr(chain[1], "n_features_in_")
    assert scores["chain"] == scores["function"] == metrics.blind_scorer(chain.fit(NOISY), NOISY)
    assert scores["fitted"] == metrics.blind_scorer(FrozenEstimator(fitted), NOISY)
    assert scores["foreign"] > 0.05
    assert scores["nothing"] == pytest.approx(0, abs=1e-6)
    np.testing.assert_array_equal(found.results["fitted"], fitted.transform(NOISY))


def test_one_method_that_fails_or_writes_to_its_input_costs_no_other():
    def careless(X):
        warnings.warn("Mind\nthe gap.", stacklevel=1)
        X *= 0.5
        return X

    methods = {
        "raises": lambda X: 1 / 0,
        "careless": careless,
        "NaN": lambda X: X * np.nan,
        "other dt": HumFilter(0.002),
        "truth": lambda X: CLEAN,
    }
    given = NOISY.copy()
    found = compare(given, methods, dt=DT, clean=CLEAN)
    np.testing.assert_array_equal(given, NOISY)
    assert found.names == ["truth", "careless"]
    best, halved, *failed = found.table
    assert (halved["removed_share"], halved["note"][:13]) == (0.25, "Mind the gap.")
    assert halved["score"] == metrics.snr(CLEAN, NOISY / 2)
    assert best["leakage"] < 0.05 < 0.3 < halved["leakage"]
    for row, words in zip(failed, ["ZeroDivisionError", "contains NaN", "dt=0.004"], strict=True):
        assert np.isnan(row["score"])
        assert words in row["note"]
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_the_picture_has_one_scale():
    methods = {"blur": lambda X: gaussian_filter(X, 3), "fx": FXDeconvolution()}
    found = compare(NOISY, methods, clean=CLEAN)
    axes = found.plot(gain="none").axes
    titles = [each.get_title("left") for each in axes]
    assert titles == ["Input", "1. fx", "Removed", "2. blur", "Removed"]
    assert len({each.images[0].get_clim() for each in axes}) == 1
    removed = axes[4].images[0].get_array().T
    np.testing.assert_allclose(removed, NOISY - found.results["blur"], atol=1e-6)


@pytest.mark.parametrize(
    ("X", "arguments", "words"),
    [
        (NOISY, {"methods": [FXDeconvolution()]}, "pass a dict"),
        (NOISY, {"methods": {"fx": FXDeconvolution}}, "an instance"),
        (NOISY, {"clean": CLEAN[1:]}, "same shape"),
        (0 * NOISY, {}, "no live trace"),
    ],
)
def test_mistakes_are_named(X, arguments, words):
    with pytest.raises(ValueError, match=words):
        compare(X, **arguments)
