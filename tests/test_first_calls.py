"""Calls that come naturally, and must work or say what is wrong."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn import config_context
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

import skseis
from skseis import EigensectionFilter, HighPassFilter, WindowedFilter, reconstruct
from skseis.datasets import add_noise, make_section
from skseis.metrics import local_similarity
from tests.support import random_array

CLEAN = make_section((48, 96), random_state=0)
NOISY = add_noise(CLEAN, 3, random_state=0)


def test_time_first_passes_through_a_chain():
    chain = make_pipeline(HighPassFilter(0.004, cutoff=9), EigensectionFilter(4))
    named = xr.DataArray(NOISY.T, dims=("Time", "distance"))
    np.testing.assert_array_equal(chain.fit_transform(named).T, chain.fit_transform(NOISY))
    assert chain.score(named) == chain.score(NOISY)
    assert chain.score(named, CLEAN.T) == chain.score(NOISY, CLEAN)


def test_filled_traces_survive_reconstruct():
    gapped = np.where(np.arange(48)[:, None] == 20, 0, CLEAN)
    fitted = skseis.TraceInterpolator().fit(gapped)
    np.testing.assert_array_equal(reconstruct(fitted, gapped), fitted.transform(gapped))
    assert fitted.score(gapped, CLEAN) > 25
    with pytest.raises(ValueError, match="cannot fill dead traces"):
        WindowedFilter(fitted, 24).fit(gapped)


def test_pandas_output_takes_cubes_and_patches():
    chain = make_pipeline(HighPassFilter(0.004), skseis.PatchExtractor(4, stride=2))
    expected = chain.fit_transform(NOISY)
    with config_context(transform_output="pandas"):
        np.testing.assert_array_equal(chain.fit_transform(NOISY), expected)
        assert HighPassFilter(0.004).fit_transform(NOISY.reshape(4, 12, 96)).shape == (4, 12, 96)


@pytest.mark.parametrize(
    ("shape", "kept"), [((12, 9, 40), "nothing.*PerGather"), ((1, 40), "everything.*Windowed")]
)
def test_a_trivial_rank_is_reported_at_the_call(shape, kept):
    with pytest.warns(UserWarning, match=f"keeps {kept}") as caught:
        EigensectionFilter().fit(random_array(shape))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_windows_of_noise_are_reported_only_if_all_are():
    model = WindowedFilter(EigensectionFilter(), 24)
    assert model.fit_transform(np.hstack([random_array((48, 48)), NOISY])).any()
    with pytest.warns(UserWarning, match="kept nothing in any window"):
        model.fit_transform(random_array((24, 36)))


@pytest.mark.filterwarnings("error")
def test_a_step_that_cannot_be_undone():
    for step in Normalizer(), FunctionTransformer(lambda X: 100 * X):
        with pytest.warns(UserWarning, match="has no inverse"):
            reconstruct(make_pipeline(step, EigensectionFilter(4)).fit(NOISY), NOISY)
    for step in StandardScaler(), FunctionTransformer(lambda X: X.clip(-0.5, 0.5)):
        reconstruct(make_pipeline(step, EigensectionFilter(4)).fit(NOISY), NOISY)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: local_similarity(NOISY, NOISY, radius=10**9), "radius in samples"),
        (lambda: skseis.MDLBestBasis(n_shifts=10**9).fit(NOISY), "from 1 to"),
        (
            lambda: WindowedFilter(EigensectionFilter(), 8, overlap=7).fit(np.ones((1100, 1100))),
            "less overlap",
        ),
        (
            lambda: skseis.SGKDictionary(8, patch_shape=(999, 999)).fit(np.ones((1, 999**2))),
            "smaller patch_shape",
        ),
        (lambda: EigensectionFilter().fit([NOISY, NOISY[1:]]), "PerGather"),
    ],
)
def test_the_absurd_is_refused(call, remedy):
    with pytest.raises(ValueError, match=remedy):
        call()


@pytest.mark.parametrize("name", ["time_s", "Time (s)", "twt_ms", "t [us]"])
def test_time_is_found_by_a_name_with_a_unit(name):
    named = xr.DataArray(NOISY.T, dims=(name, "channel"))
    model = skseis.EigensectionFilter(4)
    np.testing.assert_array_equal(model.fit_transform(named).T, model.fit_transform(NOISY))


@pytest.mark.parametrize("index", [pd.RangeIndex(9, name="Time"), pd.to_timedelta(range(9), "ms")])
def test_a_table_with_time_down_its_rows_is_named(index):
    with pytest.warns(UserWarning, match="index of X is time.*X.T"):
        skseis.EigensectionFilter(4).fit(pd.DataFrame(NOISY[:9], index=index))
