"""Predicting each trace from those beside it, along the local dip."""

import math

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array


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
    lines = (math.prod(spectra.shape[:axis]), spectra.shape[axis], -1)
    weights = np.array(np.broadcast_to(trust, spectra.shape), np.float32, order="C")
    predicted = np.empty(spectra.shape, np.complex64)
    _predict(
        np.ascontiguousarray(spectra).reshape(lines),
        weights.reshape(lines),
        np.array(nearness, np.float32),
        reach,
        np.array(sides),
        predicted.reshape(lines),
    )
    return predicted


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
    spectra: Array, weights: Array, nearness: Array, reach: int, sides: Array, predicted: Array
) -> None:
    n_lines, n_traces, n_cells = spectra.shape
    tiny = np.float32(1e-30)
    # Real and imaginary parts lie apart, so that the loops vectorise.
    trusted = np.empty((n_traces, 2, n_cells), np.float32)
    steps = np.empty((n_traces, 2, n_cells), np.float32)
    turn, side, total = np.empty((3, 2, n_cells), np.float32)
    norm = np.empty(n_cells, np.float32)
    for line in range(n_lines):
        for trace in range(n_traces):
            for cell in range(n_cells):
                value, weight = spectra[line, trace, cell], weights[line, trace, cell]
                trusted[trace, 0, cell] = weight * value.real
                trusted[trace, 1, cell] = weight * value.imag
        for trace in range(n_traces - 1):
            this, following, step = trusted[trace], trusted[trace + 1], steps[trace]
            for cell in range(n_cells):
                a, b, c, d = following[0, cell], following[1, cell], this[0, cell], this[1, cell]
                step[0, cell], step[1, cell] = a * c + b * d, b * c - a * d

        for trace in range(n_traces):
            turn[:] = total[:] = 0
            norm[:] = tiny
            for gap in range(max(trace - reach, 0), min(trace + reach, n_traces - 1)):
                if gap != trace and gap != trace - 1:
                    for part in range(2):
                        for cell in range(n_cells):
                            turn[part, cell] += steps[gap, part, cell]
            for cell in range(n_cells):
                a, b = turn[0, cell] + np.float32(1e-15), turn[1, cell]  # flat, if nothing shows
                inverse = np.float32(1) / np.sqrt(a * a + b * b + tiny * np.float32(1e-6))
                turn[0, cell], turn[1, cell] = a * inverse, b * inverse
            for sign in sides:
                side[:] = 0
                for distance in range(len(nearness), 0, -1):  # Horner's rule
                    other, share = trace + sign * distance, nearness[distance - 1]
                    if not 0 <= other < n_traces:
                        continue
                    back = np.float32(-sign)
                    for cell in range(n_cells):
                        a = side[0, cell] + share * trusted[other, 0, cell]
                        b = side[1, cell] + share * trusted[other, 1, cell]
                        c, d = turn[0, cell], back * turn[1, cell]
                        side[0, cell], side[1, cell] = a * c - b * d, a * d + b * c
                    for cell in range(n_cells):
                        norm[cell] += share * weights[line, other, cell]
                for part in range(2):
                    for cell in range(n_cells):
                        total[part, cell] += side[part, cell]
            for cell in range(n_cells):
                predicted[line, trace, cell] = complex(
                    total[0, cell] / norm[cell], total[1, cell] / norm[cell]
                )
