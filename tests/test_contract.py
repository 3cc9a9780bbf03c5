"""What every public estimator promises, whatever its method."""

import inspect
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import skseis
from skseis._traits import traits_of
from skseis.datasets import add_noise, make_section
from tests.support import misfit

# These change the layout of the data, and have contracts of their own.
RESHAPERS = ("PerGather", "WeightedStack")
NAMES = [name for name in skseis.__all__ if name[0].isupper() and name not in RESHAPERS]
NAMES.remove("FootprintFilter")  # it refuses a section, so its own tests hold it to this on a cube

DATA = add_noise(make_section((40, 200), n_events=8, random_state=0), 6, random_state=0)
SWELL = np.sin(0.1 * np.arange(200), dtype=np.float32)
DATA[8:11] += SWELL
DATA[:, :12] = DATA[20] = 0
DATA.flags.writeable = False

SETTINGS = {
    "dt": 0.004,
    "estimator": skseis.EigensectionFilter(2),
    "random_state": 0,
    "reference": SWELL[None],
    "window_shape": (16, 64),
}
OWN_SETTINGS = {
    "BandPassFilter": {"low": 8, "high": 70},
    "DipFilter": {"dips": (0.004, 0.016)},
    "GatedFilter": {"estimator": skseis.FXDeconvolution(), "start": 0.1, "mix": 0.2},
}

pytestmark = pytest.mark.parametrize("name", NAMES)


def build(name):
    kind = getattr(skseis, name)
    known = inspect.signature(kind).parameters
    settings = SETTINGS | OWN_SETTINGS.get(name, {})
    return kind(**{key: value for key, value in settings.items() if key in known})


def unfilled(estimator, X):
    is_filled = ~X.any(axis=-1, keepdims=True) & traits_of(estimator).fills_dead_traces
    return (X == 0) & ~is_filled


def clean(estimator, X):
    return skseis.reconstruct(estimator.fit(X), X)


@cache
def reference(name):
    estimator = build(name)
    return estimator, clean(estimator, DATA)


def test_dtype_and_mutes_are_kept(name):
    fitted, _ = reference(name)
    for X in DATA, DATA.astype(float):
        result = fitted.transform(X)
        assert result.dtype == X.dtype
        assert result.any()
        assert hasattr(fitted, "inverse_transform") or not result[unfilled(fitted, DATA)].any()


def test_a_pickle_repeats_the_result_and_transform_stores_nothing(name):
    fitted, expected = reference(name)
    stored = pickle.dumps(fitted)
    np.testing.assert_array_equal(skseis.reconstruct(pickle.loads(stored), DATA), expected)
    fitted.transform(2 * DATA[::-1])
    assert pickle.dumps(fitted) == stored


def test_a_clone_on_other_threads_repeats_the_result_and_leaves_its_input(name):
    fitted, expected = reference(name)
    estimator, X = clone(fitted), DATA.copy()
    if "n_threads" in estimator.get_params():
        estimator.set_params(n_threads=3)
    np.testing.assert_array_equal(clean(estimator, X), expected)
    np.testing.assert_array_equal(X, DATA)


@pytest.mark.parametrize("scale", [2.0**-66, 2.0**66], ids=["1e-20", "1e20"])
def test_scaling_the_input_scales_the_output(name, scale):
    assert misfit(clean(build(name), DATA * scale) / scale, reference(name)[1]) < 1e-3


@pytest.mark.parametrize("wrap", [pd.DataFrame, xr.DataArray, np.asfortranarray])
def test_other_containers_give_the_same_result(name, wrap):
    fitted, _ = reference(name)
    np.testing.assert_array_equal(fitted.transform(wrap(DATA)), fitted.transform(DATA))


@pytest.mark.parametrize("axis", [0, 1])
def test_an_axis_of_length_one_changes_nothing(name, axis):
    fitted, expected = reference(name)
    if not hasattr(fitted, "inverse_transform") and name != "WindowedFilter":  # it sizes each axis
        result = clean(build(name), np.expand_dims(DATA, axis))
        np.testing.assert_array_equal(result, np.expand_dims(expected, axis))


def test_a_dead_gather_stays_dead(name):
    fitted, _ = reference(name)
    assert not skseis.reconstruct(fitted, np.zeros_like(DATA)).any()


def test_time_is_found_by_its_name(name):
    fitted, expected = reference(name)
    X = xr.DataArray(DATA.T, {"channel": 2 * np.arange(len(DATA))}, ("time", "channel"))
    results = [skseis.reconstruct(build(name).fit(X), X)]
    if not hasattr(fitted, "inverse_transform"):
        results.append(fitted.transform(X))
    for result in results:
        xr.testing.assert_identical(result, X.copy(data=expected.T))


def test_pandas_output_changes_no_value(name):
    with config_context(transform_output="pandas"):
        result = clean(build(name), DATA)
    assert misfit(result, reference(name)[1]) < 1e-6


def test_the_score_is_a_finite_number_at_any_scale(name):
    fitted, expected = reference(name)
    assert np.isfinite(score := fitted.score(DATA))
    assert fitted.score(DATA, expected) == 60
    assert fitted.score(0 * DATA) == 0
    assert build(name).fit(DATA * 2.0**66).score(DATA * 2.0**66) == pytest.approx(score, abs=0.01)


def test_a_failed_fit_leaves_it_unfitted(name):
    estimator = pickle.loads(pickle.dumps(reference(name)[0]))
    with pytest.raises(ValueError, match="NaN"):
        estimator.fit(DATA * np.nan)
    with pytest.raises(NotFittedError):
        estimator.transform(DATA)


def test_other_lengths_and_masks_are_refused_with_a_remedy(name):
    fitted, _ = reference(name)
    with pytest.raises(ValueError, match="have 150 samples, and those seen in fit had 200"):
        fitted.transform(DATA[:, :150])
    masked = np.ma.masked_greater(DATA, 0.5)
    for X in masked, list(masked):
        with pytest.raises(ValueError, match=r"masked values.*filled\(0\)"):
            fitted.transform(X)
