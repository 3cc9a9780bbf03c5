"""The loops of the two atom updates. Codes come as the three arrays of the CSR form."""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, highest, larger, load, tag_of, tagged, zeros
from skseis._accel.products import multiply
from skseis._typing import Array

_ROWS_PER_PRODUCT = 36  # few enough to stay in the first cache until they are summed


@jit
def weighted_sums(X: Array, starts: Array, indices: Array, values: Array, sums: Array) -> Array:
    """Add ``codes.T @ X`` to `sums`: each atom's rows, weighted by their coefficients."""
    for row in range(len(X)):
        for entry in range(starts[row], starts[row + 1]):
            atom, value = np.uint64(indices[entry]), values[entry]
            for column in range(X.shape[1]):
                sums[atom, column] += value * X[row, column]
    return sums


@jit
def code_overlaps(starts: Array, indices: Array, values: Array, overlaps: Array) -> Array:
    """Add ``codes.T @ codes`` to `overlaps`."""
    for row in range(len(starts) - 1):
        code = range(np.uint64(starts[row]), np.uint64(starts[row + 1]))
        for entry in code:
            atom, value = np.uint64(indices[entry]), values[entry]
            for other in code:
                overlaps[atom, np.uint64(indices[other])] += value * values[other]
    return overlaps


@jit
def step_atoms(sums: Array, overlaps: Array, atoms: Array) -> None:
    """Point each atom in turn along its row of ``sums - overlaps @ atoms``; overwrite `sums`."""
    for k in range(len(atoms)):
        for other in range(len(atoms)):
            overlap = overlaps[k, other]
            if overlap != 0:
                for column in range(atoms.shape[1]):
                    sums[k, column] -= overlap * atoms[other, column]
        energy = 0.0
        for column in range(atoms.shape[1]):
            energy += np.float64(sums[k, column]) * sums[k, column]
        for column in range(atoms.shape[1] if energy else 0):
            atoms[k, column] = sums[k, column] / np.sqrt(energy)


@jit
def sum_by_nearest_atom(
    X: Array,
    atoms: Array,
    panels: Array,
    mask: int,
    least_gain: float,
    errors: Array,
    is_coded: Array,
) -> tuple[Array, Array]:
    """Add each row, with its sign, to the atom that fits it best; return the sums and counts.

    A row `is_coded` if that atom explains more of its energy than `least_gain`, and `errors`
    receives the energy that is left. The atoms are ranked by their `panels` and `tag_mask`.
    """
    sums, uses = np.zeros(atoms.shape, X.dtype), np.zeros(len(atoms), np.int64)
    correlations = np.zeros(len(panels) * _ROWS_PER_PRODUCT * WIDTH, np.float32)
    nearest = np.zeros(_ROWS_PER_PRODUCT, np.int64)
    for first in range(0, len(X), _ROWS_PER_PRODUCT):
        rows = X[first : first + _ROWS_PER_PRODUCT]
        multiply(rows, panels, correlations, len(panels), WIDTH)
        for row in range(len(rows)):
            best = zeros(panels)
            for panel in range(len(panels)):
                match = load(correlations, (row * len(panels) + panel) * WIDTH)
                best = larger(best, tagged(match, panel * WIDTH, mask))
            nearest[row] = min(tag_of(highest(best), mask), len(atoms) - 1)
        for row in range(len(rows)):
            atom = np.uint64(nearest[row])
            energy = correlation = X.dtype.type(0)
            for column in range(X.shape[1]):
                energy += rows[row, column] * rows[row, column]
                correlation += rows[row, column] * atoms[atom, column]
            errors[first + row], is_coded[first + row] = energy, correlation**2 > least_gain
            if is_coded[first + row]:
                errors[first + row] = max(energy - correlation**2, 0)
                uses[atom] += 1
                sign = np.copysign(X.dtype.type(1), correlation)
                for column in range(X.shape[1]):
                    sums[atom, column] += sign * rows[row, column]
    return sums, uses
