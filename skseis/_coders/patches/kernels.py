"""Copy loops for any number of axes: a patch is a few runs of samples in the flat array.

Indices are unsigned, which spares numba its test for negative ones and lets the loops vectorise.
"""

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array


@jit
def gather(flat: Array, origins: Array, runs: Array, patches: Array) -> None:
    """Copy the patch at each of `origins` into a row of `patches`."""
    width = np.uint64(patches.shape[1] // len(runs))
    for row in range(len(origins)):
        for run in range(len(runs)):
            source, target = np.uint64(origins[row] + runs[run]), np.uint64(run) * width
            for sample in range(width):
                patches[row, target + sample] = flat[source + sample]


@jit
def scatter_add(flat: Array, origins: Array, runs: Array, patches: Array) -> None:
    """Add each row of `patches` to the patch at its origin."""
    width = np.uint64(patches.shape[1] // len(runs))
    for row in range(len(origins)):
        for run in range(len(runs)):
            target, source = np.uint64(origins[row] + runs[run]), np.uint64(run) * width
            for sample in range(width):
                flat[target + sample] += patches[row, source + sample]
