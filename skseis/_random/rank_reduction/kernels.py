"""Compiled loops over one pack of frequency slices.

A complex vector has shape (2, length, PACK_SIZE). The Hankel matrix of a slice x is never formed:
its entry (i, j) is ``x[rows[i] + columns[j]]``.
"""

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._signal.slices import PACK_SIZE
from skseis._typing import Array

_ZERO, _ONE, _HALF = np.float32(0), np.float32(1), np.float32(0.5)
_ROUNDING = np.float32(2e-7)  # of float32, on a matrix whose trace is about one
_TINY = np.float32(1e-30)
_MOST_SWEEPS = 12  # for one eigenvalue; Wilkinson's shift takes two or three


@jit
def tridiagonalise(x: Array, rows: Array, columns: Array, seeds: Array) -> tuple[Array, ...]:
    """Take a step of Lanczos's method on ``H^H H / H.size`` for each of the random `seeds`.

    Return the orthonormal basis, and the diagonal and subdiagonal of the matrix in that basis.
    A trace of each seed is mixed in, so that a matrix of low rank does not run out of directions.
    """
    n_steps, n = len(seeds), len(columns)
    basis = np.empty((n_steps, 2, n, PACK_SIZE), np.float32)
    diagonal = np.zeros((n_steps, PACK_SIZE), np.float32)
    lengths = np.zeros((n_steps, PACK_SIZE), np.float32)
    u, w = np.empty((2, len(rows), PACK_SIZE), np.float32), np.zeros((2, n, PACK_SIZE), np.float32)
    adjoint = x * np.float32(1 / (len(rows) * n))
    adjoint[1] *= -_ONE
    for step in range(n_steps):
        for part in range(2):
            for j in range(n):
                seed = _ROUNDING * seeds[step, part, j]
                for s in range(PACK_SIZE):
                    w[part, j, s] += seed
        _project_out(basis[max(step - 2, 0) : step], w)  # all that exact arithmetic would need
        _project_out(basis[:step], w)
        _normalise(w, lengths[step], basis[step])
        _multiply(x, rows, columns, basis[step], u)
        _multiply(adjoint, columns, rows, u, w)
        for part in range(2):
            for j in range(n):
                for s in range(PACK_SIZE):
                    diagonal[step, s] += basis[step, part, j, s] * w[part, j, s]
    return basis, diagonal, lengths[1:]


@inner_jit
def _multiply(x: Array, rows: Array, columns: Array, v: Array, result: Array) -> None:
    """Set `result` to ``H v``."""
    for i in range(len(rows)):
        for s in range(PACK_SIZE):
            result[0, i, s] = result[1, i, s] = 0
        for j in range(len(columns)):
            trace = rows[i] + columns[j]
            for s in range(PACK_SIZE):
                xr, xi, vr, vi = x[0, trace, s], x[1, trace, s], v[0, j, s], v[1, j, s]
                result[0, i, s] += xr * vr - xi * vi
                result[1, i, s] += xr * vi + xi * vr


@inner_jit
def _project_out(basis: Array, w: Array) -> None:
    n = w.shape[1]
    dot = np.empty((2, PACK_SIZE), np.float32)
    for q in basis:
        for s in range(PACK_SIZE):
            dot[0, s] = dot[1, s] = 0
        for j in range(n):
            for s in range(PACK_SIZE):
                qr, qi, wr, wi = q[0, j, s], q[1, j, s], w[0, j, s], w[1, j, s]
                dot[0, s] += qr * wr + qi * wi
                dot[1, s] += qr * wi - qi * wr
        for j in range(n):
            for s in range(PACK_SIZE):
                qr, qi, dr, di = q[0, j, s], q[1, j, s], dot[0, s], dot[1, s]
                w[0, j, s] -= dr * qr - di * qi
                w[1, j, s] -= dr * qi + di * qr


@inner_jit
def _normalise(w: Array, length: Array, result: Array) -> None:
    n = w.shape[1]
    for j in range(n):
        for s in range(PACK_SIZE):
            length[s] += w[0, j, s] ** 2 + w[1, j, s] ** 2
    for s in range(PACK_SIZE):
        length[s] = np.sqrt(length[s] + _TINY)
    for part in range(2):
        for j in range(n):
            for s in range(PACK_SIZE):
                result[part, j, s] = w[part, j, s] / length[s]


@jit
def diagonalise(diagonal: Array, below: Array) -> Array:
    """Turn `diagonal` into the eigenvalues of real tridiagonal matrices, by shifted QR sweeps.

    Return the eigenvectors, of shape (eigenvalue, component, PACK_SIZE). They are in no order.
    """
    n = len(diagonal)
    vectors = np.zeros((n, n, PACK_SIZE), np.float32)
    for i in range(n):
        vectors[i, i] = 1
    cosines, sines = np.empty((n, PACK_SIZE), np.float32), np.empty((n, PACK_SIZE), np.float32)
    for last in range(n - 1, 0, -1):
        for _ in range(_MOST_SWEEPS):
            if np.abs(below[last - 1]).max() < _ROUNDING:
                break
            _sweep(diagonal[: last + 1], below, cosines, sines)
            for i in range(last):
                upper, lower = vectors[i], vectors[i + 1]
                for j in range(n):
                    for s in range(PACK_SIZE):
                        c, z, u, v = cosines[i, s], sines[i, s], upper[j, s], lower[j, s]
                        upper[j, s], lower[j, s] = c * u + z * v, c * v - z * u
    return vectors


@inner_jit
def _sweep(d: Array, e: Array, cosines: Array, sines: Array) -> None:
    """Replace ``T = QR + shift`` with ``RQ + shift``, and store the rotations that make Q.

    The shift is explicit, so a matrix may split anywhere and all lanes still take the same steps.
    """
    last = len(d) - 1
    shift, pivot = np.empty(PACK_SIZE, np.float32), np.empty(PACK_SIZE, np.float32)
    cosine, sine = np.ones(PACK_SIZE, np.float32), np.zeros(PACK_SIZE, np.float32)
    radius = np.empty(PACK_SIZE, np.float32)
    for s in range(PACK_SIZE):
        half, square = _HALF * (d[last - 1, s] - d[last, s]), e[last - 1, s] ** 2
        shift[s] = d[last, s] - square / (
            half + np.copysign(np.sqrt(half**2 + square + _TINY), half)
        )
        pivot[s] = d[0, s] - shift[s]
    for i in range(last):
        for s in range(PACK_SIZE):
            p = pivot[s] if abs(pivot[s]) > _ROUNDING**2 else _ROUNDING**2
            b = e[i, s] if abs(e[i, s]) > _ROUNDING**2 else _ZERO
            radius[s] = np.sqrt(p * p + b * b)
            cosines[i, s], sines[i, s] = p / radius[s], b / radius[s]
        for s in range(PACK_SIZE):
            before = cosine[s] * pivot[s]
            pivot[s] = cosines[i, s] * (d[i + 1, s] - shift[s]) - sines[i, s] * cosine[s] * e[i, s]
            radius[s], cosine[s] = radius[s] * sine[s], before
        for s in range(PACK_SIZE):
            d[i, s] = cosine[s] + d[i + 1, s] - cosines[i, s] * pivot[s]
        for s in range(PACK_SIZE if i else 0):
            e[i - 1, s] = radius[s]
        for s in range(PACK_SIZE):
            cosine[s], sine[s] = cosines[i, s], sines[i, s]
    for s in range(PACK_SIZE):
        e[last - 1, s], d[last, s] = sine[s] * pivot[s], cosine[s] * pivot[s] + shift[s]


@jit
def add_components(
    x: Array, rows: Array, columns: Array, basis: Array, mixes: Array, result: Array
) -> None:
    """Add ``H v v^H`` to `result` along its anti-diagonals, for each ``v = mix @ basis``."""
    n = len(columns)
    u = np.empty((2, len(rows), PACK_SIZE), np.float32)
    for mix in mixes:
        v = np.zeros((2, n, PACK_SIZE), np.float32)
        for step in range(len(basis)):
            for j in range(n):
                for s in range(PACK_SIZE):
                    v[0, j, s] += mix[step, s] * basis[step, 0, j, s]
                    v[1, j, s] += mix[step, s] * basis[step, 1, j, s]
        _multiply(x, rows, columns, v, u)
        for i in range(len(rows)):
            for j in range(n):
                trace = rows[i] + columns[j]
                for s in range(PACK_SIZE):
                    ur, ui, vr, vi = u[0, i, s], u[1, i, s], v[0, j, s], v[1, j, s]
                    result[0, trace, s] += ur * vr + ui * vi
                    result[1, trace, s] += ui * vr - ur * vi
