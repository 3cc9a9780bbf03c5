"""Predicting each trace from those beside it, along the local dip."""

import math

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load, load_complex, root, store, store_complex, zeros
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
    _predict(
        lines.view(np.float32),
        weights,
        np.array(nearness, np.float32),
        reach,
        np.array(sides),
        predicted.view(np.float32),
        np.empty((4, lines.shape[1], WIDTH), np.float32),
    )
    return np.ascontiguousarray(predicted[..., :n_cells]).reshape(spectra.shape)


def predict_along_any_axis(spectra: Array, trust: Array, nearness: tuple[float, ...]) -> Array:
    """Predict each frame of a cube along the lateral axis that fits it best.

    A trace that a fault cuts off from its neighbours in one direction has others in the next.
    """
    best = predict_from_neighbours(spectra, trust, nearness)
    for axis in range(spectra.ndim - 3):
        if spectra.shape[axis] > 2:
            other = predict_from_neighbours(spectra, trust, nearness, axis)
            _keep_nearer(*(a.reshape(-1, a.shape[-1]) for a in (spectra, other, best)))
    return best


@jit
def _keep_nearer(spectra: Array, other: Array, best: Array) -> None:
    for frame in range(len(spectra)):
        gain = np.float32(0)
        for f in range(spectra.shape[1]):
            old, new = spectra[frame, f] - best[frame, f], spectra[frame, f] - other[frame, f]
            gain += old.real**2 + old.imag**2 - new.real**2 - new.imag**2
        if gain > 0:
            for f in range(spectra.shape[1]):
                best[frame, f] = other[frame, f]


@jit
def _predict(
    spectra: Array,
    weights: Array,
    nearness: Array,
    reach: int,
    sides: Array,
    predicted: Array,
    scratch: Array,
) -> None:
    """Predict `WIDTH` cells of a line at a time. The spectra come as real views."""
    n_lines, n_traces, n_cells = weights.shape
    real, imaginary, step_real, step_imaginary = scratch[0], scratch[1], scratch[2], scratch[3]
    for line in range(n_lines):
        for cell in range(0, n_cells, WIDTH):
            first = line * n_traces * n_cells + min(cell, n_cells - WIDTH)
            c = d = zeros(scratch)
            for trace in range(n_traces):
                a, b = load_complex(spectra, first + trace * n_cells)
                weight = load(weights, first + trace * n_cells)
                a, b = weight * a, weight * b
                store(real, trace * WIDTH, a)
                store(imaginary, trace * WIDTH, b)
                store(step_real, trace * WIDTH, a * c + b * d)  # from the trace before
                store(step_imaginary, trace * WIDTH, b * c - a * d)
                c, d = a, b

            for trace in range(n_traces):
                a = b = zeros(scratch)
                for gap in range(max(trace - reach, 0) + 1, min(trace + reach + 1, n_traces)):
                    if gap != trace and gap != trace + 1:
                        a, b = (
                            a + load(step_real, gap * WIDTH),
                            b + load(step_imaginary, gap * WIDTH),
                        )
                a = a + 1e-15  # flat, if nothing shows
                inverse = 1 / root(a * a + b * b + 1e-36)
                cosine, sine = a * inverse, b * inverse
                total_real = total_imaginary = norm = zeros(scratch)
                for side in range(len(sides)):
                    sign = sides[side]
                    a = b = zeros(scratch)
                    back, n_beyond = -sign * sine, trace if sign < 0 else n_traces - 1 - trace
                    for distance in range(min(len(nearness), n_beyond), 0, -1):  # Horner's rule
                        other, share = trace + sign * distance, nearness[np.uint64(distance - 1)]
                        a = a + share * load(real, other * WIDTH)
                        b = b + share * load(imaginary, other * WIDTH)
                        a, b = a * cosine - b * back, a * back + b * cosine
                        norm = norm + share * load(weights, first + other * n_cells)
                    total_real, total_imaginary = total_real + a, total_imaginary + b
                norm = norm + 1e-30
                at = first + trace * n_cells
                store_complex(predicted, at, total_real / norm, total_imaginary / norm)
