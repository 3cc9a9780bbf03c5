"""Weighing the energy that a denoiser removed against the signal that leaked into it."""

import numpy as np

from skseis._core.amplitudes import unit_scale
from skseis._core.typing import Array
from skseis.metrics._similarity import local_similarity


def net_removed_share(noisy: Array, output: Array) -> float:
    """Return the removed energy less the charge for leakage, as a share of the input's."""
    scale = unit_scale(noisy)
    data, removed = noisy / scale, (noisy - output) / scale
    neighbours = (np.roll(data, 1, -2) + np.roll(data, -1, -2)) / 2
    similarity = local_similarity(removed, neighbours, radius=15, method="window")
    charge = 3 * np.sum(np.abs(similarity * removed * neighbours))
    return float((np.sum(removed**2) - charge) / (np.sum(data**2) or 1))
