"""Strategies and assertions that many tests share."""

import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**31 - 1)
dtypes = st.sampled_from([np.float32, np.float64])
scales = st.sampled_from([1e-20, 3e-7, 5.0, 1e20])

# The estimator checks that no filter can pass if it mixes neighbouring traces.
MIXES_TRACES = {
    "check_methods_sample_order_invariance": "each trace is filtered with its neighbours",
    "check_methods_subset_invariance": "each trace is filtered with its neighbours",
}


def random_array(shape, seed=0, dtype=np.float64):
    return np.random.default_rng(seed).standard_normal(shape).astype(dtype)


def misfit(actual, expected):
    """The norm of the difference, relative to that of `expected`."""
    expected = np.asarray(expected, float)
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)
