"""Learning an orthonormal basis of patches by turns with its codes (Cai et al., 2014)."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import fft

from skseis._accel.threads import batches, thread_imap
from skseis._signal.principal import orthogonalise
from skseis._typing import Array, Shape

ROWS_PER_TASK = 4096  # enough to hide the cost of a call
# Of the mean energy along an atom. An atom that no row uses stays where it is, where rounding
# would otherwise turn it at random. This proximal term cannot raise the objective.
_INERTIA = 1e-3


def cosine_basis(patch_shape: Shape) -> Array:
    """Return the orthonormal, separable DCT, one atom to a row."""
    return reduce(np.kron, [fft.dct(np.eye(n), norm="ortho", axis=0) for n in patch_shape])


def hard_threshold(coefficients: Array, threshold: float) -> Array:
    """Zero, in place, the `coefficients` that are no larger than the `threshold`."""
    coefficients *= np.abs(coefficients) > threshold
    return coefficients


def improve_frame(
    rows: Array, atoms: Array, threshold: float, n_threads: int | None
) -> Iterator[tuple[Array, float]]:
    """Yield better and better atoms, each with the objective of those before, per sample."""
    energy = float(np.einsum("ij,ij->", rows, rows, dtype=float))

    def match(batch: slice) -> tuple[Array, int]:
        codes = hard_threshold(rows[batch] @ atoms.T.astype(rows.dtype), threshold)
        return codes.T @ rows[batch], int(np.count_nonzero(codes != 0))

    while True:
        products, n_kept = np.zeros_like(atoms), 0
        for part, count in thread_imap(match, batches(len(rows), ROWS_PER_TASK), n_threads):
            products += part
            n_kept += count
        objective = energy - float(np.vdot(products, atoms)) + threshold**2 * n_kept
        atoms = orthogonalise(products + (_INERTIA * energy / len(atoms) or 1) * atoms)
        yield atoms, objective / rows.size
