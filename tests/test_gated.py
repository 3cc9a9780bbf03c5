import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import AutoDenoiser, BandPassFilter, DipFilter, GatedFilter, PerGather, datasets
from skseis.base import Filter, Traits
from tests.support import random_array

DT = 0.004
X, OFFSETS, TIMES = random_array((12, 400)), 40.0 * np.arange(-4, 8), DT * np.arange(400)


class Eraser(Filter):
    """Removes all of the traces that have positive offsets, or of all if it is given none."""

    def _traits(self):
        return Traits("random", headers=("offsets",))

    def _fit(self, X, offsets=None):
        self.had_offsets_ = offsets is not None

    def _transform(self, X, offsets=None):
        return 0 * X if offsets is None else X * (offsets <= 0)[..., None]


@given(st.floats(0, 0.4), st.floats(1.1, 1.5), st.floats(800, 4000), st.floats(0, 1))
def test_the_gate_is_shut_outside_smooth_and_open_inside(start, end, velocity, mix):
    gated = GatedFilter(Eraser(), DT, start=start, end=end, velocity=velocity, mix=mix)
    distances = np.abs(OFFSETS) + 1
    kept = gated.fit_transform(X, offsets=distances) / X
    depth = np.minimum(TIMES - start - distances[:, None] / velocity, end - TIMES)
    assert np.all(kept[depth <= 0] == 1)
    np.testing.assert_allclose(kept[depth >= 0.1], mix, atol=1e-12)
    assert np.abs(np.diff(kept)).max() < 0.07


def test_offsets_reach_the_steps_of_a_pipeline():
    gated = GatedFilter(make_pipeline(BandPassFilter(DT, high=60), Eraser()), DT)
    result = gated.fit_transform(X, offsets=OFFSETS)
    assert gated.estimator_[-1].had_offsets_
    np.testing.assert_array_equal(result.any(axis=1), OFFSETS <= 0)


def test_the_engine_gives_the_same_result():
    gated = GatedFilter(BandPassFilter(DT, high=30), DT, start=0.1, velocity=900, mix=0.3)
    (result,) = PerGather(gated).fit_transform([X], offsets=OFFSETS)
    np.testing.assert_allclose(result, gated.fit_transform(X, offsets=OFFSETS))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": 200}, "after the end.*in seconds"),
        ({"start": 1, "end": 0.5}, "above 1"),
        ({"velocity": 1500}, "needs offsets"),
        ({"velocity": 1.5}, "not in m/s"),
        ({"start": 0.2, "end": 1500}, "an end and then a velocity"),
        ({"mix": 20}, "at most 1"),
    ],
)
def test_bad_gates_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        GatedFilter(Eraser(), DT, **settings).fit(X)


def test_another_rate_is_refused_and_a_gate_that_stays_shut_is_named():
    with pytest.raises(ValueError, match=r"dt=0\.002"):
        GatedFilter(BandPassFilter(0.002, high=60), DT, start=0.2).fit(X)
    with pytest.warns(UserWarning, match="never opens"):
        GatedFilter(Eraser(), DT, velocity=15).fit_transform(X, offsets=OFFSETS + 500)


@pytest.mark.filterwarnings("error::skseis.exceptions.ScoreWarning")
@pytest.mark.parametrize("gate", [{"start": 0.6}, {"mix": 0.3}])
def test_the_blind_score_sees_each_step_inside_the_gate(gate):
    clean = datasets.make_gather((48, 400), random_state=1)
    noisy = datasets.add_hum(datasets.add_noise(clean, 3, random_state=2), 0, dt=DT, random_state=1)
    gated = GatedFilter(AutoDenoiser(DT, random_state=0), DT, **gate)
    fall = np.square(noisy - clean).sum() - np.square(gated.fit_transform(noisy) - clean).sum()
    assert gated.score(noisy) == pytest.approx(fall / np.square(noisy).sum(), abs=0.05)


@pytest.mark.filterwarnings("error::skseis.exceptions.ScoreWarning")
def test_a_gated_chain_is_scored_by_the_noise_of_each_step():
    clean, offsets = datasets.make_gather((48, 400), random_state=1), 10 * np.arange(1, 49)
    noisy = datasets.add_air_blast(clean, 0, dt=DT, offsets=offsets, random_state=0)
    chain = make_pipeline(DipFilter(DT, velocities=(280, 400)), BandPassFilter(DT, high=110))
    both, first = (
        GatedFilter(inner, DT, start=0.05).fit(noisy, offsets=offsets).score(noisy)
        for inner in (chain, chain[0])
    )
    assert first > 0.2
    assert both == pytest.approx(first, abs=0.005)  # nothing lies above the band


@parametrize_with_checks([GatedFilter(BandPassFilter(DT, high=60), DT, mix=0.2)])
def test_scikit_learn(estimator, check):
    check(estimator)
