import numpy as np
import pytest

from skseis import datasets
from skseis._checks.fingerprint import fingerprint
from skseis._scoring.splits import is_shuffled
from tests.support import random_array

SECTION = datasets.make_section((80, 240), random_state=21)
SHOT = datasets.make_marine_shot((80, 500), random_state=22)
ORDERED = {
    "section": datasets.add_noise(SECTION, 3, random_state=0),
    "noise": random_array((80, 100)),
    "narrow noise": datasets.add_noise(SECTION, -20, band=(2, 8), dt=0.004, random_state=0),
    "flat": datasets.add_noise(np.tile(SECTION[0], (80, 1)), 5, random_state=0),
    "steep": np.array([np.roll(trace, 9 * i) for i, trace in enumerate(SECTION)]),
    "split spread": np.vstack([SHOT[39::-1], SHOT[:40]]),
    "swell": datasets.add_swell(SHOT, -15, dt=0.004, random_state=0),
    "hum": datasets.add_hum(SHOT, -10, dt=0.004, random_state=0),
    "dead traces": SECTION * (np.arange(80) % 2)[:, None],
    "constant": np.ones((80, 100)),
}


@pytest.mark.parametrize("n_traces", [3, 20, 80])
@pytest.mark.parametrize("name", ORDERED)
def test_ordered_traces_raise_no_alarm(name, n_traces):
    assert not is_shuffled(ORDERED[name][:n_traces])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("clean", [SECTION, SHOT, np.stack([SECTION] * 3, axis=1)])
def test_shuffled_traces_are_found(clean, seed):
    noisy = datasets.add_noise(clean, 6, random_state=seed)
    assert is_shuffled(np.random.default_rng(seed).permutation(noisy)[:40])


def test_a_fingerprint_tells_folds_of_one_size_apart():
    assert fingerprint(SHOT[:40]) == fingerprint(np.asfortranarray(SHOT[:40]))
    assert fingerprint(SHOT[:40]) != fingerprint(SHOT[40:])
