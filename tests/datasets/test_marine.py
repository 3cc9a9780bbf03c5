import numpy as np
import pytest

from skseis.datasets import add_interference, add_swell, make_marine_shot
from skseis.metrics import snr

DT = 0.004


@pytest.mark.parametrize("dt", [0.002, 0.008])
def test_shot_is_silent_above_the_sea_floor(dt):
    shot = make_marine_shot((20, round(2 / dt)), dt=dt, random_state=0)
    assert np.abs(shot[:, : round(0.42 / dt)]).max() < 1e-6
    assert np.abs(shot[0, : round(0.53 / dt)]).max() > 0.3


@pytest.mark.parametrize("add", [add_swell, add_interference])
@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_noise_is_seeded_and_has_the_level_asked_for(add, scale):
    clean = scale * np.stack([make_marine_shot((20, 300), random_state=0)] * 2)
    noisy = add(clean, -7, dt=DT, random_state=1)
    assert noisy.dtype == clean.dtype
    assert snr(clean, noisy) == pytest.approx(-7, abs=1e-3)
    assert (noisy[0] != noisy[1]).any()
    np.testing.assert_array_equal(noisy, add(clean, -7, dt=DT, random_state=1))


@pytest.mark.parametrize(("fraction", "count"), [(0.001, 1), (0.5, 25), (1, 50)])
def test_swell_is_of_low_frequency_and_on_a_share_of_the_traces(fraction, count):
    swell = add_swell(np.ones((50, 500)), dt=DT, fraction=fraction, random_state=0) - 1
    power = np.abs(np.fft.rfft(swell * np.hanning(500))) ** 2
    assert swell.any(axis=1).sum() == count
    assert power[:, np.fft.rfftfreq(500, DT) > 10].sum() < 0.01 * power.sum()


def test_interference_has_the_dip_asked_for():
    noise = add_interference(np.ones((8, 500)), dt=DT, dip=-2 * DT, random_state=0) - 1
    assert np.corrcoef(noise[0, 10:], noise[5, :-10])[0, 1] > 0.99
