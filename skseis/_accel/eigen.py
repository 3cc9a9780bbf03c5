"""Eigenvectors of many small symmetric matrices, faster than by LAPACK.

The method is the symmetric QR algorithm (Golub and Van Loan, Matrix Computations, section 8.3).
"""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load, store, total, zeros
from skseis._typing import Array

_EPSILON = float(np.finfo(np.float32).eps)
_MOST_STEPS = 30  # for each eigenvalue, as in LAPACK; two are usual
_TINY = 1e-60  # too small to matter beside any square of a float32


def eigh(matrices: Array, sizes: Array) -> tuple[Array, Array]:
    """Return the eigenvalues of each matrix, in no order, and its eigenvectors as rows.

    `matrices` is a stack in float32, and is overwritten. Zeros pad each from its entry in `sizes`
    to a multiple of `WIDTH`, and pad the results likewise. Small eigenvalues are most exact if the
    diagonal falls from first to last.
    """
    count, width, _ = matrices.shape
    values, beside = np.zeros((2, count, width))
    vectors = np.zeros_like(matrices)
    _make_tridiagonal(matrices, sizes, values, beside, vectors, *np.zeros((2, width), np.float32))
    _make_diagonal(sizes, values, beside, vectors)
    return values, vectors


@jit
def _make_tridiagonal(
    matrices: Array, sizes: Array, values: Array, beside: Array, vectors: Array, v: Array, w: Array
) -> None:
    """Clear each column by a reflection I - v v', and turn the `vectors` from the identity.

    What remains is a diagonal of `values`, and the entries `beside` it.
    """
    width = matrices.shape[1]
    for m in range(len(sizes)):
        size, first = sizes[m], m * width * width
        for k in range(size):
            vectors[m, k, k] = 1
        for k in range(size):
            values[m, k], v[k], energy = matrices[m, k, k], 0, 0.0
            for j in range(k + 1, size):
                energy += np.float64(matrices[m, k, j]) * matrices[m, k, j]
            if energy < _TINY:
                continue
            beside[m, k] = -np.copysign(np.sqrt(energy), matrices[m, k, k + 1])
            scale = 1 / np.sqrt(energy - beside[m, k] * matrices[m, k, k + 1])
            for j in range(k + 1, width):
                v[j] = scale * matrices[m, k, j]
            v[k + 1] -= scale * beside[m, k]
            overlap = zeros(v)
            for column in range(0, size, WIDTH):
                of_matrix = of_vectors = zeros(v)
                for j in range(k + 1, size):
                    at, share = first + j * width + column, v[np.uint64(j)]
                    of_matrix = of_matrix + share * load(matrices, at)
                    of_vectors = of_vectors + share * load(vectors, at)
                for j in range(k + 1, size):
                    at, share = first + j * width + column, v[np.uint64(j)]
                    store(vectors, at, load(vectors, at) - share * of_vectors)
                store(w, column, of_matrix)
                overlap = overlap + of_matrix * load(v, column)
            for column in range(0, size, WIDTH):
                store(w, column, load(w, column) - total(overlap) / 2 * load(v, column))
            for column in range((k + 1) // WIDTH * WIDTH, size, WIDTH):
                for j in range(k + 1, size):
                    at = first + j * width + column
                    update = v[np.uint64(j)] * load(w, column) + w[np.uint64(j)] * load(v, column)
                    store(matrices, at, load(matrices, at) - update)


@jit
def _make_diagonal(sizes: Array, all_values: Array, all_beside: Array, vectors: Array) -> None:
    """Chase the entries beside each diagonal to zero by rotations, which turn the `vectors`."""
    width = vectors.shape[1]
    for m in range(len(sizes)):
        values, beside, last = all_values[m], all_beside[m], sizes[m] - 1
        for _ in range(_MOST_STEPS * sizes[m]):
            first = last
            while first:
                if abs(beside[first - 1]) <= _EPSILON * (
                    abs(values[first - 1]) + abs(values[first])
                ):
                    break
                first -= 1
            if not last:
                break
            if first == last:
                last -= 1
                continue
            half, square = (values[last - 1] - values[last]) / 2, beside[last - 1] ** 2
            shift = values[last] - square / (half + np.copysign(np.sqrt(half**2 + square), half))
            x, bulge = values[first] - shift, beside[first]  # Wilkinson's shift
            for k in range(first, last):
                radius = np.sqrt(x * x + bulge * bulge)
                cosine, sine = (x / radius, bulge / radius) if radius > _TINY else (1.0, 0.0)
                if k > first:
                    beside[k - 1] = radius
                turned = sine * (values[k + 1] - values[k]) + 2 * cosine * beside[k]
                values[k] += sine * turned
                values[k + 1] -= sine * turned
                x = beside[k] = cosine * turned - beside[k]
                if k + 1 < last:
                    bulge = sine * beside[k + 1]
                    beside[k + 1] *= cosine
                row = (m * width + k) * width
                for at in range(row, row + sizes[m], WIDTH):
                    upper, lower = load(vectors, at), load(vectors, at + width)
                    store(vectors, at, cosine * upper + sine * lower)
                    store(vectors, at + width, cosine * lower - sine * upper)
