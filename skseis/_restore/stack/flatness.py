"""Whether gathers are fit to be stacked."""

import numpy as np

from skseis._typing import Array

_FEWEST_TRACES = 8
_FEWEST_SAMPLES = 400  # in all: with fewer, chance alone gives a correlation of 0.05
_LEAST_CORRELATION = 0.1  # that of two halves whose stack has a signal-to-noise ratio of -6.5 dB


def are_flat(gathers: Array) -> bool:
    """Tell whether the two halves of the gathers stack alike, or are too small to show it.

    Only signs are stacked, so that no burst or first break decides.
    """
    halves = []
    for gather in gathers:
        signs = np.sign(gather[gather.any(axis=1)]).astype(float)
        if len(signs) >= _FEWEST_TRACES:
            halves.append([half.sum(axis=0) for half in np.array_split(signs, 2)])
    near, far = np.concatenate(halves, axis=1) if halves else np.zeros((2, 0))
    both = (near != 0) & (far != 0)
    if np.count_nonzero(both) < _FEWEST_SAMPLES:
        return True
    norms = np.linalg.norm(near[both]) * np.linalg.norm(far[both])
    return bool(near @ far > _LEAST_CORRELATION * norms)
