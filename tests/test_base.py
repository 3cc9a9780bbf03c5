"""Estimators that are written outside the package, on its public base."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import skseis
from skseis import datasets, metrics
from skseis.base import Coder, Filter, Traits
from skseis.exceptions import ScoreWarning
from skseis.model_selection import NoSplit

DT = 0.004
SHOT = datasets.make_marine_shot((48, 400), random_state=0)
NOISY = datasets.add_swell(datasets.add_noise(SHOT, 6, random_state=1), -10, dt=DT, random_state=2)


class LowCut(Filter):
    def __init__(self, frequency=3.0, noise="swell", dt=DT):
        self.frequency, self.noise, self.dt = frequency, noise, dt

    def _traits(self):
        return Traits(self.noise, dt=self.dt, guarded=False)

    def _transform(self, X):
        return signal.sosfiltfilt(signal.butter(4, self.frequency, "high", fs=250, output="sos"), X)


class Halver(Filter):
    def _transform(self, X):
        return X / 2


class Leading(Coder):
    def _fit(self, X):
        self.components_ = np.linalg.svd(X, full_matrices=False)[2][: 1 + X.shape[1] // 5]

    def _transform(self, X):
        return X @ self.components_.T.astype(X.dtype)


@parametrize_with_checks([Halver(), Leading()])
def test_the_fewest_hooks_make_a_whole_estimator(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", ["swell", "coherent"])
@pytest.mark.parametrize("scoring", [None, metrics.blind_scorer])
def test_the_declared_noise_decides_the_score_and_no_parameter_name(noise, scoring):
    chain, grid = make_pipeline(LowCut(noise=noise), skseis.FXDeconvolution()), [1, 3, 9, 25, 90]
    search = GridSearchCV(chain, {"lowcut__frequency": grid}, scoring=scoring, cv=NoSplit())
    assert search.fit(NOISY).best_params_ == {"lowcut__frequency": 9}


def test_missing_traits_are_named():
    with pytest.warns(ScoreWarning, match="LowCut is judged as if"):
        LowCut(noise="").fit(NOISY).score(NOISY)
    with pytest.raises(ValueError, match="give its Traits a dt"):
        LowCut(dt=None).fit(NOISY).score(NOISY)
    with pytest.raises(ValueError, match=r"removes='swel'.*'swell'"):
        Traits("swel")


def test_a_result_of_another_shape_is_refused():
    class Cropper(Filter):
        def _transform(self, X):
            return X[:1]

    with pytest.raises(ValueError, match="must return the shape"):
        Cropper().fit_transform(NOISY)


def test_a_coder_serves_the_denoiser():
    clean = datasets.make_section((48, 128), random_state=0)
    noisy = datasets.add_noise(clean, 0, random_state=0)
    result = skseis.PatchDenoiser(Leading(), refine=False, random_state=0).fit_transform(noisy)
    assert metrics.snr(clean, result) > 4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_estimators_of_many_gathers_give_tables_where_they_can():
    batch, table = NOISY.reshape(4, 12, -1), pd.DataFrame(NOISY).add_prefix("t")
    each = skseis.PerGather(Halver()).set_output(transform="pandas")
    pd.testing.assert_frame_equal(each.fit_transform(table), table / 2)
    np.testing.assert_array_equal(each.fit_transform(batch), batch / 2)
    assert isinstance(each.transform(list(batch)), list)
    stack = skseis.WeightedStack().set_output(transform="pandas")
    assert list(stack.fit_transform(batch)) == list(stack.get_feature_names_out())
    assert stack.transform(batch[0]).shape == (400,)
