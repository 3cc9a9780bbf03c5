"""The choice among the wavelets that ICA offers."""

import numpy as np
import pytest

from skseis._coders.shrinkage.unmixing import Unmixing
from skseis._restore.deconvolution.banded import BandedMixtures
from skseis._restore.deconvolution.stretches import balanced_stretches
from skseis.datasets import make_sparse_traces


@pytest.mark.parametrize(
    ("distances", "first"),
    [((1, 1, 1), 0), ((0.9, 1, 0), 0), ((0.3, 1, 0), 1), ((1, 1, 9), 0)],
    ids=["alike", "a little sparser", "much sparser", "sparse but no fit"],
)
def test_the_best_fit_wins_unless_a_fair_one_is_much_sparser(distances, first):
    traces, _, wavelet = make_sparse_traces((4, 1000), random_state=0)
    rng = np.random.default_rng(0)
    mixtures = BandedMixtures.from_stretches(balanced_stretches(traces, 31)[0], 31, None, rng)
    unit = wavelet / np.linalg.norm(wavelet)
    candidates = np.array(
        [unit, unit + 0.05 * rng.standard_normal(31), np.cos(2.5 * np.arange(31))]
    )
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
    ranked = mixtures.rank_candidates(Unmixing(candidates, np.array(distances, float), 1))
    np.testing.assert_allclose(ranked[0], candidates[first])
