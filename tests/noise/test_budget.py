from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skseis.noise import estimate_noise
from skseis.noise._budget import within_budget
from tests.support import misfit, seeds
from tests.untidy import band_noise

SHAPE = 40, 300
MODEL = estimate_noise(band_noise(SHAPE))


def held(removed):
    return within_budget(removed.astype(np.float32), removed == 0, MODEL, 1.0, 64)


@given(seeds)
def test_the_noise_itself_passes_up_to_the_ends_and_the_mutes(seed):
    noise = band_noise(SHAPE, seed) * (np.arange(300) > 2 * np.arange(40)[:, None])
    assert misfit(held(noise), noise) < 0.03


@given(seeds, st.floats(3, 1e4))
def test_far_more_than_the_noise_does_not_pass(seed, factor):
    assert held(factor * band_noise(SHAPE, seed)).std() < 1.5


def test_unrelated_traces_have_no_say_in_each_others_budget():
    alone = replace(MODEL, colours=np.tile(MODEL.spectrum, (SHAPE[0], 1)))
    noise = band_noise(SHAPE, 1).astype(np.float32)
    loud = noise * np.where(np.arange(SHAPE[0]) == 20, 100, 1).astype(np.float32)[:, None]
    usual, beside = (within_budget(X, X == 0, alone, 1.0, 64)[21] for X in (noise, loud))
    np.testing.assert_array_equal(beside, usual)
