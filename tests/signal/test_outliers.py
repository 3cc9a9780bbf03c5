import numpy as np
import pytest

from skseis import FXDeconvolution, RankReductionFilter, TraceInterpolator
from skseis._signal.outliers import broken_traces, loud_traces, noisy_traces
from skseis.datasets import make_gather
from skseis.metrics import snr
from tests.plane_waves import plane_waves
from tests.support import random_array

GATHER = make_gather((64, 200), random_state=3).astype(float)
GATHER /= GATHER.std()
NOISE = random_array(GATHER.shape)


@pytest.mark.parametrize("bad", [[0], [30], [30, 31], [12, 30, 31, 32, 63]])
def test_noisy_channels_are_found(bad):
    X = GATHER + 0.3 * NOISE
    X[bad] += 20 * NOISE[bad]
    X[28] = 0
    assert np.flatnonzero(noisy_traces(X)).tolist() == bad


def test_a_spike_makes_a_trace_loud_but_not_noisy():
    X = NOISE.copy()
    X[20, 50] = 300
    assert np.flatnonzero(loud_traces(X)).tolist() == [20]
    assert not noisy_traces(X).any()


@pytest.mark.parametrize("source", [-0.5, 31.5])
def test_the_near_offsets_are_not_outliers(source):
    assert not loud_traces(np.sign(NOISE) / np.abs(np.arange(64) - source)[:, None]).any()


def test_a_loud_component_and_a_mute_are_not_outliers():
    X = NOISE * (np.arange(200) > 3 * np.arange(64)[:, None])
    assert not broken_traces(X).any()
    assert not loud_traces(NOISE * np.tile([1, 1, 1, 30], 16)[:, None]).any()


@pytest.mark.parametrize(
    "model", [FXDeconvolution(), RankReductionFilter(), RankReductionFilter(3)], ids=repr
)
@pytest.mark.parametrize("clean", [GATHER, plane_waves((12, 12, 64), [(0.3, -0.2)])], ids=np.ndim)
def test_noisy_channels_do_not_spread(model, clean):
    X = clean + 0.3 * clean.std() * random_array(clean.shape)
    usual = snr(clean, model.fit_transform(X))
    X.reshape(-1, X.shape[-1])[40:42] += 30 * clean.std() * random_array((2, X.shape[-1]), 1)
    assert snr(clean, model.fit_transform(X)) > usual - 2


@pytest.mark.parametrize(
    ("samples", "value"),
    [(np.s_[:], 30 * NOISE[0]), (90, 300), (np.s_[60:], 0), (np.s_[50:120], 0), (np.s_[:], 1)],
    ids=["noisy", "spike", "short", "dropout", "stuck"],
)
def test_filled_traces_take_nothing_from_a_bad_neighbour(samples, value):
    X, dead = GATHER + 0.05 * NOISE, [20, 29, 31, 32]
    X[dead] = 0
    usual = snr(GATHER[dead], TraceInterpolator().fit_transform(X)[dead])
    X[30, samples] = value
    result = TraceInterpolator().fit_transform(X)
    assert snr(GATHER[dead], result[dead]) > usual - 3
    np.testing.assert_array_equal(result[30], X[30])


def test_a_bad_trace_at_the_end_still_bounds_a_gap():
    X = GATHER + 0.05 * NOISE
    X[0], X[1] = 5 * NOISE[0], 0
    assert TraceInterpolator().fit_transform(X)[1].any()
