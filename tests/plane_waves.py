"""Straight events, and what the filters of frequency slices share in their tests."""

import numpy as np


def plane_waves(shape, dips, seed=0):
    """Return a train of wavelets for each of `dips`, which are in samples per trace."""
    rng = np.random.default_rng(seed)
    *places, times = np.indices(shape)
    total = np.zeros(shape)
    for dip in dips:
        delays = np.tensordot(np.broadcast_to(dip, len(places)), places, 1)
        for start in rng.uniform(0.2, 0.8, 3) * shape[-1] - delays.mean():
            square = (0.35 * (times - start - delays)) ** 2
            total += rng.uniform(0.5, 1) * (1 - 2 * square) * np.exp(-square)
    return total


def random_slices(n_traces, n_slices, seed):
    parts = np.random.default_rng(seed).standard_normal((n_traces, 2 * n_slices), np.float32)
    return parts.view(np.complex64)
