import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, norminvgauss

from skseis._coders.shrinkage.kernels import apply_curves
from skseis._coders.shrinkage.priors import GRID, PRIORS, SPACING, laplace_gauss
from tests.support import dtypes, random_array, seeds


def shrink(values, curves):
    codes = values.copy()
    apply_curves(codes, curves / SPACING, SPACING)
    return codes


def noisy_spikes(seed, density, height):
    rng = np.random.default_rng(seed)
    clean = height * rng.standard_normal((2000, 2)) * (rng.random((2000, 2)) < density)
    return clean + rng.standard_normal(clean.shape)


@given(seeds, dtypes)
def test_kernel_interpolates_each_curve(seed, dtype):
    curves = GRID * np.random.default_rng(seed).random((3, len(GRID)))
    values = 6 * random_array((40, 3), seed, dtype)
    expected = [np.interp(abs(v), GRID, curve) for v, curve in zip(values.T, curves, strict=True)]
    np.testing.assert_allclose(
        shrink(values, curves), np.sign(values) * np.transpose(expected), 1e-6
    )


@pytest.mark.parametrize("prior", PRIORS)
@given(seeds, st.floats(0, 1), st.sampled_from([0.1, 3, 30, 1e6]))
def test_no_prior_flips_a_sign_or_grows_a_value(prior, seed, density, height):
    curves = PRIORS[prior](np.abs(noisy_spikes(seed, density, height)))
    assert np.all((curves >= 0) & (curves <= GRID))
    assert np.all(np.diff(curves) >= -1e-12)
    values = random_array((200, 2), seed) * np.geomspace(1e-3, 1e9, 200)[:, None]
    ratios = shrink(values, curves) / values
    assert np.all((ratios >= 0) & (ratios <= 1))


@pytest.mark.parametrize("prior", PRIORS)
def test_events_far_above_the_noise_keep_their_size(prior):
    values = noisy_spikes(0, 0.3, 1e4)
    assert np.abs(shrink(values, PRIORS[prior](np.abs(values))) - values).max() < 6


@given(seeds, st.floats(0.02, 1))
def test_laplace_gauss_is_eq_16_of_least_estimated_risk(seed, density):
    values = noisy_spikes(seed, density, 4)[:, :1]
    (curve,) = laplace_gauss(np.abs(values))
    gain, threshold = (curve[-1] - curve[-2]) / SPACING, GRID[curve == 0][-1]

    def eq_16(y, gain=gain, threshold=threshold):
        return gain * np.sign(y) * np.maximum(np.abs(y) - threshold, 0)

    def risk(gain, threshold):
        slope = gain * np.sum(np.abs(values) > threshold)
        return np.sum((eq_16(values, gain, threshold) - values) ** 2) + 2 * slope

    np.testing.assert_allclose(shrink(50 * values, curve[None]), eq_16(50 * values), atol=1e-8)
    rivals = [risk(g, t) for g in (0.8, 0.9, 0.95, 1) for t in GRID[:24]]
    assert risk(gain, threshold) <= min(rivals) + 1e-6


@pytest.mark.parametrize(("prior", "tolerance"), [("nig", 0.03), ("kde", 0.15), ("mogg", 0.05)])
def test_curve_is_the_posterior_mean(prior, tolerance):
    law, rng = norminvgauss(1, 0, scale=1.5), np.random.default_rng(0)
    noisy = law.rvs((200_000, 1), rng) + rng.standard_normal((200_000, 1))
    clean, seen = np.linspace(-20, 20, 2001), GRID <= 6
    posterior = law.pdf(clean) * norm.pdf(GRID[seen, None] - clean)
    expected = posterior @ clean / posterior.sum(axis=1)
    np.testing.assert_allclose(PRIORS[prior](np.abs(noisy))[0, seen], expected, atol=tolerance)
