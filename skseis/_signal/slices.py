"""Frequency slices: one frequency of one time frame, across the traces of a window.

A slice is a small problem, and there are very many. Kernels therefore take them in *packs*, real
arrays of shape (n_packs, 2, n_traces, PACK_SIZE) that hold the real and imaginary parts. With the
loop over a pack innermost, each step of a factorisation is one vector instruction for many slices.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.threads import thread_imap
from skseis._checks.parameters import check_per_axis, is_auto
from skseis._signal.frames import Frames, power
from skseis._signal.tiling import Tile, outer_product, tiles
from skseis._traces.amplitudes import unit_scale
from skseis._traces.outline import live_traces
from skseis._typing import Array, Shape

PACK_SIZE = 64  # enough to pay for a loop's set-up, and few enough to stay in the cache
_NEGLIGIBLE = 1e-18  # of the record's peak: its square still fits in float32
_REFILLS = 3  # each about halves what a dead trace takes from its neighbours


def fit_window(window_shape: Any, default: Shape, shape: Shape) -> Shape:
    """Check `window_shape` and cut it to fit an array. Its length in time is rounded up to even."""
    if not is_auto(window_shape):
        default = check_per_axis(window_shape, "window_shape", len(shape))
    *across, length = map(min, default, shape)
    return (*across, length + length % 2)


def half_overlapping(shape: Shape, window: Shape) -> list[Tile]:
    """Return the tiles that cover a grid of traces."""
    return list(tiles(shape, window, tuple(length // 2 for length in window)))


def box_offsets(box: Shape, window: Shape) -> Array:
    """Return the flat indices of a `box` in the first corner of a `window`."""
    return np.arange(math.prod(window)).reshape(window)[tuple(map(slice, box))].flatten()


def filter_slices(
    X: Array,
    window: Shape,
    function: Callable[[Array, Tile, Array | float], Array],
    n_threads: int | None,
) -> Array:
    """Filter each window with `function`, and blend the results.

    It maps complex64 values of shape (n_traces, n_frames * n_frequencies), in units of
    ``unit_scale(X)``, to the like. A zero would pass for an event, so dead traces hold what the
    filter itself predicts there. While it does, its last argument is the variance of their
    errors, spread over the window; otherwise it is 0.
    """
    scale, frames = unit_scale(X), Frames(X.shape[-1], window[-1])
    spectra = frames.analyse((X / scale).astype(np.float32, copy=False))
    is_live = live_traces(X)

    def filter_tile(tile: Tile) -> Array:
        dead = ~is_live[tile.slices].ravel()
        slices = spectra[tile.slices].reshape(len(dead), -1)
        if dead.any() and not dead.all():
            slices, change = slices.copy(), power(slices[~dead]).mean(axis=0)
            for _ in range(_REFILLS):
                guess = function(slices, tile, dead.mean() * change)[dead]
                change, slices[dead] = power(guess - slices[dead]).mean(axis=0), guess
        result = slices.copy() if dead.all() else function(slices, tile, 0.0)
        parts = result.view(np.float32)
        parts *= outer_product(tile.tapers).astype(np.float32).reshape(-1, 1)
        return result.reshape(*window[:-1], *spectra.shape[-2:])

    total, cover = np.zeros_like(spectra), half_overlapping(X.shape[:-1], window[:-1])
    for tile, result in zip(cover, thread_imap(filter_tile, cover, n_threads), strict=True):
        total[tile.slices] += result
    return frames.synthesise(total) * X.dtype.type(scale)


def pack(slices: Array) -> tuple[Array, Array]:
    """Return the columns of `slices` as packs with an rms of one, and the rms that each had."""
    n_packs = math.ceil(slices.shape[1] / PACK_SIZE)
    packs = np.zeros((n_packs, 2, len(slices), PACK_SIZE), np.float32)
    scales = np.zeros((n_packs, PACK_SIZE), np.float32)
    _pack(np.ascontiguousarray(slices, np.complex64).view(np.float32), packs, scales)
    return packs, scales


def unpack(packs: Array, scales: Array, n_slices: int) -> Array:
    """Undo `pack`."""
    parts = np.empty((packs.shape[2], 2 * n_slices), np.float32)
    _unpack(packs, scales, parts)
    return parts.view(np.complex64)


@jit
def _pack(parts: Array, packs: Array, scales: Array) -> None:
    for p in range(len(packs)):
        x, scale = packs[p], scales[p]
        for trace in range(len(parts)):
            row = parts[trace, 2 * PACK_SIZE * p : 2 * PACK_SIZE * (p + 1)]
            for s in range(len(row) // 2):
                x[0, trace, s], x[1, trace, s] = row[2 * s], row[2 * s + 1]
            for s in range(len(scale)):
                scale[s] += x[0, trace, s] ** 2 + x[1, trace, s] ** 2
        scale[:] = np.maximum(np.sqrt(scale / np.float32(len(parts))), np.float32(_NEGLIGIBLE))
        gains = np.float32(1) / scale
        for trace in range(len(parts)):
            for s in range(len(scale)):
                x[0, trace, s] *= gains[s]
                x[1, trace, s] *= gains[s]


@jit
def _unpack(packs: Array, scales: Array, parts: Array) -> None:
    for p in range(len(packs)):
        for trace in range(len(parts)):
            row = parts[trace, 2 * PACK_SIZE * p : 2 * PACK_SIZE * (p + 1)]
            for s in range(len(row) // 2):
                row[2 * s] = packs[p, 0, trace, s] * scales[p, s]
                row[2 * s + 1] = packs[p, 1, trace, s] * scales[p, s]


@jit
def solve_packs(entries: Array, table: Array, loads: Array, right_sides: Array) -> Array:
    """Solve ``(A + load * I) x = b`` for every slice, by Cholesky's method.

    A is Hermitian and positive semi-definite. Its lower triangle is ``entries[table[i, j]]``, where
    `entries` and `right_sides` are packs, and `loads` has shape (n_packs, PACK_SIZE).
    """
    n = len(table)
    # The right side, conjugated, is one more row of the factor: that is the forward substitution.
    re, im = (
        np.empty((n + 1, n, PACK_SIZE), np.float32),
        np.empty((n + 1, n, PACK_SIZE), np.float32),
    )
    inverse = np.empty((n, PACK_SIZE), np.float32)
    a, b = np.empty(PACK_SIZE, np.float32), np.empty(PACK_SIZE, np.float32)
    solutions = np.empty_like(right_sides)
    for p in range(len(entries)):
        for i in range(n + 1):
            for j in range(min(i + 1, n)):
                if i < n:
                    entry = table[i, j]
                    for s in range(PACK_SIZE):
                        a[s], b[s] = entries[p, 0, entry, s], entries[p, 1, entry, s]
                else:
                    for s in range(PACK_SIZE):
                        a[s], b[s] = right_sides[p, 0, j, s], -right_sides[p, 1, j, s]
                for k in range(j):
                    for s in range(PACK_SIZE):
                        ur, ui, vr, vi = re[i, k, s], im[i, k, s], re[j, k, s], im[j, k, s]
                        a[s] -= ur * vr + ui * vi
                        b[s] -= ui * vr - ur * vi
                if i == j:
                    for s in range(PACK_SIZE):
                        pivot = max(a[s], np.float32(0)) + loads[p, s]
                        inverse[j, s] = np.float32(1) / np.sqrt(pivot)
                else:
                    for s in range(PACK_SIZE):
                        re[i, j, s], im[i, j, s] = a[s] * inverse[j, s], b[s] * inverse[j, s]
        for j in range(n - 1, -1, -1):
            for s in range(PACK_SIZE):
                a[s], b[s] = re[n, j, s] * inverse[j, s], im[n, j, s] * inverse[j, s]
            for s in range(PACK_SIZE):
                solutions[p, 0, j, s], solutions[p, 1, j, s] = a[s], -b[s]
            for k in range(j):
                for s in range(PACK_SIZE):
                    vr, vi = re[j, k, s], im[j, k, s]
                    re[n, k, s] -= a[s] * vr - b[s] * vi
                    im[n, k, s] -= a[s] * vi + b[s] * vr
    return solutions
