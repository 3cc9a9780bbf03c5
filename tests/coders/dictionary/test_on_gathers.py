import numpy as np
import pytest

from skseis import KSVDDictionary, PatchExtractor, SGKDictionary
from skseis.datasets import add_noise, make_gather
from skseis.metrics import snr

CLEAN = make_gather((64, 200), random_state=0)
NOISY = add_noise(CLEAN, 3, random_state=0)
EXTRACTOR = PatchExtractor(8).fit(NOISY)
PATCHES = EXTRACTOR.transform(NOISY)


def quality(model):
    return snr(
        CLEAN, EXTRACTOR.inverse_transform(model.inverse_transform(model.transform(PATCHES)))
    )


@pytest.mark.filterwarnings("error")
def test_the_noise_level_is_found_beside_a_mute():
    muted = EXTRACTOR.transform(NOISY * (np.arange(200) > 120))
    model = SGKDictionary(noise_std="auto", max_iter=0).fit(muted)
    assert model.noise_std_ == pytest.approx(np.std(NOISY - CLEAN), rel=0.1)


def test_both_updates_gain_from_the_noise_level():
    plain, approximate, exact = (
        quality(KSVDDictionary(random_state=0, **settings).fit(PATCHES))
        for settings in ({}, {"noise_std": "auto"}, {"noise_std": "auto", "update": "exact"})
    )
    assert approximate > plain + 4
    assert exact == pytest.approx(approximate, abs=0.5)


@pytest.mark.parametrize("learner", [KSVDDictionary, SGKDictionary])
def test_batches_come_near_one_fit(learner):
    online, start, whole = (
        learner(noise_std="auto", max_iter=n, random_state=0) for n in (1, 0, 10)
    )
    for batch in np.array_split(np.random.default_rng(0).permutation(PATCHES), 8):
        online.partial_fit(batch)
    assert quality(online) > max(quality(whole.fit(PATCHES)) - 2, quality(start.fit(PATCHES)) + 2)
    assert online.n_iter_ == len(online.error_) == 8
    before = quality(whole)
    assert quality(whole.partial_fit(PATCHES[:300])) > before - 0.3


def test_warnings():
    with pytest.warns(UserWarning, match="looks like a section"):
        SGKDictionary(max_iter=0).fit(NOISY)
    banded = add_noise(CLEAN, 3, band=(8, 55), dt=0.004, random_state=0)
    with pytest.warns(UserWarning, match="assumes white noise"):
        SGKDictionary(noise_std="auto", max_iter=0).fit(EXTRACTOR.transform(banded))
