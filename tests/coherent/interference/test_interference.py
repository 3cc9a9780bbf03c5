import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skseis import AdaptiveNoiseCanceller, io
from skseis._coherent.interference import find_interference
from skseis.datasets import add_interference, add_noise, make_marine_shot
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import seeds
from tests.untidy import top_mute

DT, TIMES = 0.004, 0.004 * np.arange(600)


def shot(seed=0, n_traces=96):
    """Reflections, and a direct wave that is as straight as any interference."""
    offsets = 150 + 12.5 * np.arange(n_traces)[:, None]
    direct = 200 / offsets * ricker(TIMES - offsets / 1480, 25)
    reflections = make_marine_shot((n_traces, 600), random_state=seed)
    return add_noise(reflections + direct, 25, random_state=seed)


def canceller():
    return AdaptiveNoiseCanceller(DT, dip="auto")


@settings(max_examples=10)
@given(seeds, st.floats(-0.008, -0.002), st.floats(0, 0.2))
def test_a_curved_path_of_unknown_dip_is_found(seed, dip, bending):
    clean, places, model = shot(seed), np.arange(-47.5, 48)[:, None], canceller()
    path = 1.3 + dip * places - dip * bending * places**2 / 96
    noise = sum((-0.7) ** n * ricker(TIMES - path - 0.045 * n, 28) for n in range(5))
    assert snr(clean, model.fit_transform(clean + 0.5 * noise)) > 22
    assert model.dips_ == pytest.approx([dip], rel=0.03)


@given(seeds, st.sampled_from([24, 60, 120]), st.sampled_from([1, -1]))
def test_the_shots_own_events_are_not_taken_for_it(seed, n_traces, order):
    assert find_interference(shot(seed, n_traces)[::order], DT) is None


def test_two_vessels_on_a_long_muted_ungained_spread():
    clean = noisy = shot(0, 200)
    for seed, dip in enumerate([-0.005, -0.002]):
        noisy = noisy + add_interference(clean, 3, dt=DT, dip=dip, random_state=seed) - clean
    gain, model = top_mute(clean.shape, 0.1) / (0.5 + TIMES), canceller()
    assert snr(clean * gain, model.fit_transform(noisy * gain)) > 14
    assert sorted(model.dips_) == pytest.approx([-0.005, -0.002], rel=0.03)


def test_each_gather_is_searched_and_the_score_is_near_the_share_that_was_noise():
    clean = shot()
    both = np.array([clean, add_interference(clean, 0, dt=DT, dip=-0.004, random_state=0)])
    model = canceller().fit(both)
    np.testing.assert_array_equal(model.transform(both)[0], clean)
    assert model.score(both) == pytest.approx(1 / 3, abs=0.08)


def test_a_small_gather_and_references_are_named():
    with pytest.warns(UserWarning, match="24 live traces"):
        canceller().fit_transform(shot(0, 12))
    with pytest.raises(ValueError, match="uses no references"):
        canceller().set_params(selective=False).fit(shot())


def test_field_shots_have_none_until_it_is_added(field_data):
    for clean in io.read(field_data / "viking_4shots.sgy").data.reshape(4, 120, -1):
        assert find_interference(clean, DT) is None
    noisy = add_interference(clean, 5, dt=DT, dip=-0.006, random_state=1)
    assert snr(clean, canceller().fit_transform(noisy)) > 20


@pytest.mark.parametrize("order", [1, -1])
def test_head_waves_stay_on_a_spread_without_near_offsets(order):
    breaks = (1500 + 25 * np.arange(60)[:, None]) / 1900
    trains = sum(0.93**n * (-1) ** n * ricker(TIMES - breaks - 0.05 * n, 25) for n in range(30))
    clean = add_noise(trains, 25, random_state=0)[::order]
    assert find_interference(clean, DT) is None
    noisy = add_interference(clean, 0, dt=DT, dip=-0.005 * order, random_state=1)
    assert snr(clean, canceller().fit_transform(noisy)) > 15


def test_the_far_half_of_a_field_shot_has_none(field_data):
    assert find_interference(io.read(field_data / "viking_4shots.sgy").data[:60], DT) is None
