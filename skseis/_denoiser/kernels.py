"""The loops of the refinement.

Patches are stored as (trace, sample, patch), so that every transform is one matrix product and
every loop runs along the patches. Indices are unsigned, which spares numba its test for negative
ones.
"""

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array

PILOT_SHORTFALL = 0.6  # a pilot keeps only about this share of the power of weak coefficients


@jit
def follow_dips(
    dips: Array, columns: Array, times: Array, latest: int, steps: Array, n_phases: int
) -> Array:
    """Return the flat index at which each trace of each patch starts, in the delayed copies.

    A patch has its first trace at one of `columns`, and its middle trace starting at one of that
    column's `times`; no trace starts after the `latest`. Each row of `steps` is (trace, parent,
    axis, sign, offset): the trace lies `offset` traces past the first, one step of that `sign`
    along that `axis` from an earlier `parent`.
    """
    _, n_traces, n_times = dips.shape
    n_patches = times.shape[1]
    starts = np.empty((len(steps), len(columns) * n_patches), np.uint32)
    paths = np.empty((len(steps), n_patches), np.float32)
    offsets = np.empty(len(steps), np.int64)
    for column in range(len(columns)):
        for step in range(len(steps)):
            trace, parent, axis, sign, offset = steps[step]
            offsets[trace] = columns[column] + offset
            link = offsets[parent] if sign > 0 else offsets[trace]
            for patch in range(n_patches):
                time = np.float32(times[column, patch])
                if sign:
                    time = paths[parent, patch]
                    time += sign * dips[axis, link, np.uint64(time)]
                time = min(max(time, np.float32(0)), np.float32(latest))
                paths[trace, patch] = time
                tick = np.uint64(time * n_phases + 0.5)
                phase, sample = tick % np.uint64(n_phases), tick // np.uint64(n_phases)
                row = phase * np.uint64(n_traces) + np.uint64(offsets[trace])
                starts[trace, column * n_patches + patch] = row * np.uint64(n_times) + sample
    return starts


@jit
def gather(flat: Array, starts: Array, patches: Array) -> None:
    """Copy the run of samples at each of `starts` into `patches`."""
    for trace in range(patches.shape[0]):
        for sample in range(patches.shape[1]):
            for patch in range(patches.shape[2]):
                patches[trace, sample, patch] = flat[starts[trace, patch] + np.uint32(sample)]


@jit
def scatter_add(flat: Array, starts: Array, patches: Array) -> None:
    """Add `patches` to the runs of samples at `starts`."""
    for trace in range(patches.shape[0]):
        for sample in range(patches.shape[1]):
            for patch in range(patches.shape[2]):
                flat[starts[trace, patch] + np.uint32(sample)] += patches[trace, sample, patch]


@jit
def wiener_correction(noisy: Array, pilot: Array, missed: Array, passed: Array) -> None:
    """Turn `noisy` coefficients, with unit noise, into their Wiener estimates less the `pilot`.

    `missed` is the signal power that the pilot lacks in each row. The noise energy that each patch
    lets through is added to `passed`.
    """
    for row in range(len(noisy)):
        for patch in range(noisy.shape[1]):
            power = pilot[row, patch] * pilot[row, patch] + missed[row]
            gain = power / (power + np.float32(PILOT_SHORTFALL))
            noisy[row, patch] = gain * noisy[row, patch] - pilot[row, patch]
            passed[patch] += gain * gain


@jit
def squared_distances(noisy: Array, pilot: Array) -> Array:
    """Return the energy of each patch of ``noisy - pilot``."""
    energies = np.zeros(noisy.shape[1], np.float32)
    for row in range(len(noisy)):
        for patch in range(noisy.shape[1]):
            energies[patch] += (noisy[row, patch] - pilot[row, patch]) ** 2
    return energies


@jit
def excess_powers(noisy: Array, pilot: Array, weights: Array) -> Array:
    """Return ``(noisy**2 - pilot**2) @ weights``."""
    sums = np.empty(len(noisy), np.float32)
    for row in range(len(noisy)):
        total = np.float32(0)
        for patch in range(noisy.shape[1]):
            total += weights[patch] * (noisy[row, patch] ** 2 - pilot[row, patch] ** 2)
        sums[row] = total
    return sums
