"""Predicting each trace of a frequency slice from those on either side."""

import numpy as np

from skseis._random.fx.kernels import add_predictions, covariances
from skseis._signal.slices import box_offsets, pack, solve_packs, unpack
from skseis._typing import Array, Shape

_LEAST_LOAD = 1e-4  # of the diagonal: well above the rounding of float32 sums
_CONJUGATE = np.array([1, -1], np.float32)[:, None, None]


class Predictor:
    """Filters that predict a corner of a box from the rest of it, wherever it fits in a window.

    A plane wave run backward is its own conjugate, so opposite corners share one filter. A line has
    one such pair of corners, and a plane has two. `reach` is one less than the box along each axis.
    """

    def __init__(self, window: Shape, reach: Shape, damping: float) -> None:
        box = tuple(n + 1 for n in reach)
        places = tuple(length - n for length, n in zip(window, reach, strict=True))
        self.damping = damping
        self.taps, self.origins = box_offsets(box, window), box_offsets(places, window)
        self.run = places[-1]
        is_plane = len(self.taps) > max(box)
        self.corners = [0, reach[-1]] if is_plane else [0]
        ends = self.taps[[*self.corners, *(~corner for corner in self.corners)]]
        counts = np.bincount(np.add.outer(self.origins, ends).ravel())
        self.weights = (1 / counts).astype(np.float32)

    def __call__(self, slices: Array) -> Array:
        """Return the mean of the predictions of each trace."""
        packs, scales = pack(slices)
        sums = covariances(packs, self.origins[:: self.run].copy(), self.taps, self.run)
        sums = sums + _CONJUGATE * sums[:, :, ::-1]  # the backward equations
        result = np.zeros_like(packs)
        for corner in self.corners:
            filters = self._design(sums, corner)
            lags = np.delete(self.taps, corner) - self.taps[corner]
            forward, backward = self.origins + self.taps[corner], self.origins + self.taps[~corner]
            add_predictions(packs, filters, forward, lags, self.weights, result)
            add_predictions(packs, _CONJUGATE * filters, backward, -lags, self.weights, result)
        return unpack(result, scales, slices.shape[1])

    def _design(self, sums: Array, corner: int) -> Array:
        """Solve the normal equations, and again with a damping in proportion to the residual."""
        n, n_equations = len(self.taps), 2 * len(self.origins)
        others = np.delete(np.arange(n), corner)
        table, right_sides = n * others[:, None] + others, sums.take(n * others + corner, axis=2)
        energy = sums[:, 0, (n + 1) * corner]
        loads = np.full_like(energy, _LEAST_LOAD * n_equations)
        filters = solve_packs(sums, table, loads, right_sides)
        errors = np.maximum(energy - np.einsum("pcks,pcks->ps", filters, right_sides), 0)
        return solve_packs(sums, table, loads + self.damping * errors, right_sides)
