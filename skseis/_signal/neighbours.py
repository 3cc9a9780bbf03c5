"""Predicting each trace from those beside it, along the local dip."""

import math

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load, load_complex, root, store, store_complex, zeros
from skseis._signal.frames import real_rows, squared_distance
from skseis._typing import Array


def predict_from_neighbours(
    spectra: Array,
    trust: Array,
    nearness: tuple[float, ...],
    axis: int = -3,
    reach: int = 6,
    sides: tuple[int, ...] = (-1, 1),
) -> Array:
    """Return what its neighbours along `axis` make of each trace, without the trace itself.

    `spectra` are short-time spectra in complex64, of shape (..., n_traces, n_frames,
    n_frequencies). In one frame and at one frequency an event turns by a steady phase from trace
    to trace, even when it is aliased. Each neighbour is turned by that phase, and weighted by its
    `trust` and by the entry of `nearness` for its distance. Where no neighbour is trusted, the
    prediction is zero. The phase is read from the traces within `reach`, and the neighbours
    are those on these `sides`.
    """
    shape = (math.prod(spectra.shape[:axis]), spectra.shape[axis], -1)
    lines: Array = np.ascontiguousarray(spectra, np.complex64).reshape(shape)
    weights: Array = np.array(np.broadcast_to(trust, spectra.shape), np.float32, order="C")
    weights = weights.reshape(shape)
    n_cells = lines.shape[-1]
    if n_cells < WIDTH:
        lines, weights = (np.pad(a, [(0, 0), (0, 0), (0, WIDTH)]) for a in (lines, weights))
    predicted = np.empty_like(lines)
    shares = np.outer([side in sides for side in (-1, 1)], nearness).astype(np.float32)
    _predict(lines.view(np.float32), weights, shares, reach, predicted.view(np.float32))
    return np.ascontiguousarray(predicted[..., :n_cells]).reshape(spectra.shape)


def predict_along_any_axis(spectra: Array, trust: Array, nearness: tuple[float, ...]) -> Array:
    """Predict each frame of a cube along the lateral axis that fits it best.

    A trace that a fault cuts off from its neighbours in one direction has others in the next.
    """
    best = predict_from_neighbours(spectra, trust, nearness)
    for axis in range(spectra.ndim - 3):
        if spectra.shape[axis] > 2:
            other = predict_from_neighbours(spectra, trust, nearness, axis)
            _keep_nearer(*map(real_rows, (spectra, other, best)))
    return best


@jit
def _keep_nearer(spectra: Array, other: Array, best: Array) -> None:
    """Put in `best` each frame of the `other` that is nearer. All come as real views."""
    for frame in range(len(spectra)):
        if squared_distance(spectra, other, frame, 1) < squared_distance(spectra, best, frame, 1):
            for i in range(spectra.shape[1]):
                best[frame, i] = other[frame, i]


@jit
def _predict(spectra: Array, weights: Array, shares: Array, reach: int, predicted: Array) -> None:
    """Predict `WIDTH` cells of a line at a time. The spectra come as real views.

    `shares` holds the weight of each distance, for the side before a trace and for that after it.
    """
    n_lines, n_traces, n_cells = weights.shape
    margin = max(reach, shares.shape[1]) + 1  # traces of zeros, beyond each end
    # The lanes of a trace: its weighted value, its weight, its step from the trace before, and the
    # sum of a run of steps that starts there.
    real, imaginary, weight, step, run, pitch = 0, WIDTH, 2 * WIDTH, 3 * WIDTH, 5 * WIDTH, 7 * WIDTH
    room = np.zeros((n_traces + 2 * margin + 1) * pitch, np.float32)
    origin = margin * pitch + -int(np.int64(room.ctypes.data) // 4) % WIDTH  # on a cache line
    for line in range(n_lines):
        for cell in range(0, n_cells, WIDTH):
            first = line * n_traces * n_cells + min(cell, n_cells - WIDTH)
            c = d = zeros(room)
            for trace in range(n_traces):
                a, b = load_complex(spectra, first + trace * n_cells)
                trust, at = load(weights, first + trace * n_cells), origin + trace * pitch
                a, b = trust * a, trust * b
                store(room, at + real, a)
                store(room, at + imaginary, b)
                store(room, at + weight, trust)
                store(room, at + step, a * c + b * d)
                store(room, at + step + WIDTH, b * c - a * d)
                c, d = a, b

            for at in range(origin + (1 - reach) * pitch, origin + n_traces * pitch, pitch):
                a = b = zeros(room)
                for later in range(reach - 1):
                    a = a + load(room, at + later * pitch + step)
                    b = b + load(room, at + later * pitch + step + WIDTH)
                store(room, at + run, a)
                store(room, at + run + WIDTH, b)

            for trace in range(n_traces):  # the two steps that touch the trace itself are left out
                at = origin + trace * pitch
                before, after = at + (1 - reach) * pitch + run, at + 2 * pitch + run
                a = load(room, before) + load(room, after) + 1e-15  # flat, if nothing shows
                b = load(room, before + WIDTH) + load(room, after + WIDTH)
                inverse = 1 / root(a * a + b * b + 1e-36)
                store(room, at + step, a * inverse)
                store(room, at + step + WIDTH, b * inverse)

            for trace in range(n_traces):
                at = origin + trace * pitch
                cosine, sine = load(room, at + step), load(room, at + step + WIDTH)
                a = b = c = d = norm = zeros(room)
                for distance in range(shares.shape[1], 0, -1):  # Horner's rule
                    before, after = at - distance * pitch, at + distance * pitch
                    early, late = (
                        shares[0, np.uint64(distance - 1)],
                        shares[1, np.uint64(distance - 1)],
                    )
                    a, b = (
                        a + early * load(room, before + real),
                        b + early * load(room, before + imaginary),
                    )
                    c, d = (
                        c + late * load(room, after + real),
                        d + late * load(room, after + imaginary),
                    )
                    a, b = a * cosine - b * sine, b * cosine + a * sine
                    c, d = c * cosine + d * sine, d * cosine - c * sine
                    norm = (
                        norm
                        + early * load(room, before + weight)
                        + late * load(room, after + weight)
                    )
                inverse = 1 / (norm + 1e-30)
                store_complex(
                    predicted, first + trace * n_cells, (a + c) * inverse, (b + d) * inverse
                )
