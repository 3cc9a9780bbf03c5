import itertools
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skseis.noise._quiet_wavenumbers import QuietWavenumbers
from tests.support import random_array, seeds


def crosses(power, across):
    places, sums = list(np.ndindex(across)), np.zeros(power.shape)
    for (k, here), (other, there) in itertools.product(enumerate(places), repeat=2):
        apart = [min((a - b) % n, (b - a) % n) for a, b, n in zip(here, there, across, strict=True)]
        for f, g in itertools.product(range(power.shape[1]), repeat=2):
            along_frequency = max(apart) <= 1 and 2 <= abs(f - g) <= 4
            along_wavenumber = sum(apart) == max(apart) in (2, 3) and abs(f - g) <= 1
            if along_frequency or along_wavenumber:
                sums[k, f] += power[other, g]
    return sums


@given(seeds, st.sampled_from([(2,), (9,), (3, 7), (1, 6)]), st.integers(5, 14), st.booleans())
def test_the_quiet_mean_matches_its_definition(seed, across, n_frequencies, is_smeared):
    shape = (math.prod(across), n_frequencies)
    power = random_array((2, *shape), seed, np.float32) ** 2
    smear = np.exp(random_array(shape, seed + 1)) if is_smeared else np.ones(shape)
    usable = smear >= 0.05 * smear.max(axis=0)
    levelled = power[1] * usable / smear
    nearby = crosses(levelled, across) * crosses(np.ones(shape), across)
    nearby = np.where(usable, nearby / np.maximum(crosses(usable, across), 1), np.inf)
    expected = []
    for f in range(n_frequencies):
        limit = np.sort(nearby[:, f])[math.ceil(0.4 * usable[:, f].sum()) - 1]
        expected.append(np.minimum(levelled, nearby)[nearby[:, f] <= limit, f].mean())
    quiet = QuietWavenumbers(across, n_frequencies, smear if is_smeared else None)
    np.testing.assert_allclose(quiet.mean(power)[1], expected, rtol=1e-4)


def test_no_more_than_28_wavenumbers_are_averaged():
    steps = np.abs(np.arange(200) - 100.25)  # the quietest are 0.25, 0.75, 1.25 and so on
    power = np.ones((1, 200, 9), np.float32) * steps[:, None]
    np.testing.assert_allclose(QuietWavenumbers((200,), 9, None).mean(power), 28 / 4)
