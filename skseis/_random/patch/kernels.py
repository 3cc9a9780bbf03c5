"""The loops of the refinement, which take each group of patches through all steps while in cache.

A group holds `WIDTH` patches, one to a lane. Its samples or coefficients have the shape
(patch_size, WIDTH), and the `starts` of its traces the shape (n_traces, WIDTH). `scratch` has room
for two groups.
"""

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import RUN, WIDTH, add_runs, load, load_runs, magnitude, store, zeros
from skseis._random.patch.cosines import from_cosines, to_cosines
from skseis._typing import Array, Shape

PILOT_SHORTFALL = 0.6  # a pilot keeps only about this share of the power of weak coefficients


@jit
def analyse(
    noisy: Array,
    pilot: Array,
    starts: Array,
    patch_shape: Shape,
    halves: tuple[Array, ...],
    seen: Array,
    guides: Array,
    misfits: Array,
    strengths: Array,
    scratch: Array,
) -> None:
    """Transform the patches of `noisy` into `seen`, and those of the `pilot` into `guides`.

    `misfits` receives the energy of each patch's difference, and the guides' magnitudes are added
    to `strengths`.
    """
    size = seen.shape[1] * WIDTH
    for group in range(len(starts)):
        for copies, coefficients in (noisy, seen), (pilot, guides):
            gather(copies, starts[group], patch_shape[-1], scratch)
            step = size
            for axis in range(len(halves)):
                step //= patch_shape[axis]
                out = coefficients[group] if axis == len(halves) - 1 else scratch[1 - axis % 2]
                to_cosines(halves[axis], scratch[axis % 2], out, size, step)
        misfit = zeros(seen)
        for at in range(0, size, WIDTH):
            guide = load(guides, group * size + at)
            difference = load(seen, group * size + at) - guide
            misfit = misfit + difference * difference
            store(strengths, at, load(strengths, at) + magnitude(guide))
        store(misfits, group * WIDTH, misfit)


@jit
def add_excess_powers(
    seen: Array, guides: Array, misfits: Array, usual: float, sums: Array
) -> float:
    """Add ``weights * (seen**2 - guides**2)`` of each group to `sums`; return the total weight.

    A patch weighs ``(usual / misfit)**2``, and at most 1.
    """
    size, count = seen.shape[1] * WIDTH, 0.0
    weights = np.zeros(len(seen) * WIDTH, np.float32)
    for patch in range(len(misfits)):
        weights[patch] = min((usual + 1e-9) / (misfits[patch] + 1e-9), 1.0) ** 2
        count += weights[patch]
    for group in range(len(seen)):
        weight = load(weights, group * WIDTH)
        for at in range(0, size, WIDTH):
            noisy, guide = load(seen, group * size + at), load(guides, group * size + at)
            store(sums, at, load(sums, at) + weight * (noisy * noisy - guide * guide))
    return count


@jit
def put_back_corrections(
    seen: Array,
    guides: Array,
    missed: Array,
    passed: Array,
    starts: Array,
    patch_shape: Shape,
    halves: tuple[Array, ...],
    total: Array,
    weights: Array,
    scratch: Array,
) -> None:
    """Sum each patch's Wiener estimate, less its guide, in the `total`; and find its `weights`.

    Rows whose `missed` is negative hold their corrections already, which let the noise energy
    `passed` through. A patch weighs less the more noise it passes.
    """
    size = seen.shape[1] * WIDTH
    total[:] = 0
    for group in range(len(starts)):
        energy = wiener_correction(seen[group], guides[group], missed, scratch)
        energy = 1 + energy + load(passed, group * WIDTH)
        weight, step = 1 / (energy * energy), size
        for axis in range(len(halves)):
            step //= patch_shape[axis]
            from_cosines(halves[axis], scratch[axis % 2], scratch[1 - axis % 2], size, step)
        scatter_add(total, starts[group], patch_shape[-1], scratch[len(halves) % 2], weight)
        store(weights, group * WIDTH, weight)


@inner_jit
def wiener_correction(seen: Array, guide: Array, missed: Array, out: Array) -> Array:
    """Put into `out` the Wiener estimates of a group with unit noise, less their `guide`.

    `missed` is the signal power that the guide lacks in each row, or negative for a row to copy.
    Return the noise energy that each patch lets through.
    """
    passed = zeros(seen)
    for row in range(len(seen)):
        values = load(seen, row * WIDTH)
        if missed[row] >= 0:
            known = load(guide, row * WIDTH)
            power = known * known + missed[row]
            gain = power / (power + PILOT_SHORTFALL)
            values, passed = gain * values - known, passed + gain * gain
        store(out, row * WIDTH, values)
    return passed


@inner_jit
def gather(flat: Array, starts: Array, n_samples: int, out: Array) -> None:
    """Copy a group out of `flat`. Both arrays must have `RUN` samples to spare at their ends."""
    for trace in range(len(starts)):
        for sample in range(0, n_samples, RUN):  # the next trace overwrites what overruns
            runs = load_runs(flat, starts, trace * WIDTH, sample)
            for step in range(RUN):
                store(out, (trace * n_samples + sample + step) * WIDTH, runs[step])


@inner_jit
def scatter_add(flat: Array, starts: Array, n_samples: int, group: Array, weights: Array) -> None:
    """Add a `group`, times its `weights`, to `flat`. It must have `RUN` samples to spare."""
    for trace in range(len(starts)):
        for sample in range(0, n_samples, RUN):
            at = (trace * n_samples + sample) * WIDTH
            left, nothing = n_samples - sample, zeros(group)
            runs = (
                weights * load(group, at),
                weights * load(group, at + WIDTH) if left > 1 else nothing,
                weights * load(group, at + 2 * WIDTH) if left > 2 else nothing,
                weights * load(group, at + 3 * WIDTH) if left > 3 else nothing,
            )
            add_runs(flat, starts, trace * WIDTH, sample, runs)
