"""What every public estimator promises, whatever its method."""

import inspect
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.base import clone

import skseis
from skseis._core.traits import traits_of
from skseis.datasets import add_noise, make_section
from tests.support import misfit

# These change the layout of the data, and have contracts of their own.
RESHAPERS = ("PerGather", "WeightedStack")
NAMES = [name for name in skseis.__all__ if name[0].isupper() and name not in RESHAPERS]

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

pytestmark = pytest.mark.parametrize("name", NAMES)


def build(name):
    kind = getattr(skseis, name)
    known = inspect.signature(kind).parameters
    return kind(**{key: value for key, value in SETTINGS.items() if key in known})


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


def test_a_dead_gather_stays_dead(name):
    fitted, _ = reference(name)
    assert not skseis.reconstruct(fitted, np.zeros_like(DATA)).any()
