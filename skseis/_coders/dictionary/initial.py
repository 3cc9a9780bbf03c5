"""The atoms that learning starts from."""

import math

import numpy as np

from skseis._accel.memory import require_memory
from skseis._typing import Array, Shape

_ROWS_TO_RANK_BY = 1000  # they give each energy to 5%
_COSINE_COPIES = 3


def unit_rows(rows: Array) -> Array:
    """Scale each row, of which none is zero, to unit norm."""
    norms = np.linalg.norm(rows.astype(float), axis=1, keepdims=True)
    return (rows / norms).astype(rows.dtype)


def cosine_atoms(X: Array, patch_shape: Shape, n_atoms: int) -> Array:
    """Return the `n_atoms` of a separable, overcomplete DCT that hold most of the energy of `X`."""
    counts = list(patch_shape)
    while math.prod(counts) < n_atoms:
        # Oversample the axis that is least so; one of a single sample has no other cosine.
        redundancy = [c / n if n > 1 else np.inf for c, n in zip(counts, patch_shape, strict=True)]
        counts[int(np.argmin(redundancy))] += 1
    require_memory(
        _COSINE_COPIES * 8 * math.prod(counts) * X.shape[1],
        f"The cosine atoms of patches of shape {patch_shape}",
        "pass a smaller patch_shape, such as 8 or 16 along each axis",
    )
    factors = [unit_rows(_cosines(*axis)) for axis in zip(patch_shape, counts, strict=True)]
    chosen = np.arange(n_atoms)
    if math.prod(counts) > n_atoms:
        products = X[:: 1 + len(X) // _ROWS_TO_RANK_BY].T
        for done, factor in enumerate(factors):
            lines = products.reshape(math.prod(counts[:done]), factor.shape[1], -1)
            products = factor.astype(X.dtype) @ lines
        products = products.reshape(math.prod(counts), -1)
        energy = np.einsum("ar,ar->a", products, products)
        chosen = np.sort(np.argsort(-energy, kind="stable")[:n_atoms])
    atoms = np.ones((n_atoms, 1))
    for factor, numbers in zip(factors, np.unravel_index(chosen, counts), strict=True):
        atoms = (atoms[:, :, None] * factor[numbers, None]).reshape(n_atoms, -1)
    return atoms.astype(X.dtype)


def data_atoms(X: Array, n_atoms: int, rng: np.random.Generator) -> Array:
    """Return random non-zero rows of `X`, and random directions if there are too few."""
    chosen = X[rng.permutation(np.flatnonzero(X.any(axis=1)))[:n_atoms]]
    extra = rng.standard_normal((n_atoms - len(chosen), X.shape[1])).astype(X.dtype)
    return unit_rows(np.vstack([chosen, extra]))


def _cosines(length: int, count: int) -> Array:
    atoms = np.cos(np.pi / count * np.outer(np.arange(count), np.arange(length) + 0.5))
    if length > 1:
        atoms[1:] -= atoms[1:].mean(axis=1, keepdims=True)
    return atoms
