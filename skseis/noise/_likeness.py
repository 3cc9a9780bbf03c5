"""Checking that neighbouring traces are alike, before anything is predicted from them."""

import numpy as np

from skseis._accel.jit import jit
from skseis._signal.frames import Frames, frame_powers, frame_products, power
from skseis._signal.neighbours import predict_from_neighbours
from skseis._signal.robust import divide, row_quantile
from skseis._typing import Array

WHOLE_FRAME = 0.75  # the live share from which a frame counts: a cut one leaks to all frequencies
_ALIKE = 0.4  # a correlation: the loud frames of a stack at -6 dB reach 0.5, and coarse ones 0.25
_UNRELATED = 0.05  # a correlation, as of a whole stack at -15 dB
_OF_BEST_AXIS = 0.15
_SIGNIFICANCE = 3.0  # standard errors
_STATIONARY = 2.5  # times what Gaussian noise has: the variance of the log power of its frames


class Likeness:
    """The short-time spectra of a record, each at unit energy, so that every frame counts alike.

    Attributes
    ----------
    units : ndarray of shape (..., n_traces, n_frames, n_frequencies)
    powers, is_whole : ndarray of shape (..., n_traces, n_frames)
        The power that each frame had, and whether it was recorded.
    """

    def __init__(self, X: Array, muted: Array, frames: Frames) -> None:
        self.frames, self.units = frames, frames.analyse(X)
        self.powers = frame_powers(self.units)
        self.is_whole: Array = (frames.live_share(muted) > WHOLE_FRAME) & (self.powers > 0)
        norms = np.sqrt(self.powers * self.units.shape[-1])
        self.units *= divide(self.is_whole, norms).astype(np.float32)[..., None]
        self._axes = [axis for axis, length in enumerate(X.shape[:-1]) if length > 1]
        self._flat = {axis: self._with_next_trace(axis) for axis in self._axes}
        self._predicted: dict[int, Array] = {}

    def flatness(self, among: Array) -> float:
        """Return the correlation of these frames with the next trace, on the best axis."""
        return max((_mean(self._flat[axis], among) for axis in self._axes), default=0.0)

    def predictability(self, among: Array) -> float:
        """Return their correlation with what their neighbours predict, along any dip."""
        return max((_mean(self._with_prediction(axis), among) for axis in self._axes), default=0.0)

    def is_like_a_stack(self) -> bool:
        """Tell whether the events are gentle, in all frames or in the louder half."""
        usual = np.median(self.powers[self.is_whole]) if self.is_whole.any() else 0
        sets = self.is_whole, self.is_whole & (self.powers >= usual)
        return any(self.flatness(among) > _ALIKE for among in sets)

    def roughness(self) -> float:
        """Return the share of the loudest frames that their neighbours fail to predict."""
        least = np.quantile(self.powers[self.is_whole], 0.9)
        return 1 - max(self.predictability(self.is_whole & (self.powers >= least)), 0) ** 2

    def cross_spectra(self, among: Array, distance: int, block: int) -> tuple[Array, Array]:
        """Return the mean cross-spectrum of traces so far apart, and its count, for each block."""
        units = self.units.reshape(-1, *self.units.shape[-3:])
        step = 1 + len(units) // block  # some lines of a cube are enough
        units, among = units[::step], among.reshape(units.shape[:-1])[::step]
        if distance >= units.shape[1]:
            return np.zeros((1, 1, 1)), np.zeros((1, 1))
        counts = np.zeros((len(units), -(-(units.shape[1] - distance) // block)), np.int64)
        sums = np.zeros((*counts.shape, units.shape[-1]), complex)
        _add_cross_spectra(
            *map(np.ascontiguousarray, (units, among)), distance, block, sums, counts
        )
        return divide(sums, counts[..., None]).reshape(1, counts.size, -1), counts.reshape(1, -1)

    def unrelated_axes(self, is_loud: Array | None = None) -> tuple[int, ...]:
        """Return the lateral axes along which the traces have nothing in common.

        `is_loud` marks the frames that hold signal, if that is known.
        """
        if is_loud is None:
            upper = row_quantile(self.powers, 0.75, self.is_whole)[..., None]
            sets = [self.is_whole, self.is_whole & (self.powers >= upper)]
        else:
            sets = [is_loud]
        found = {axis: max(self._correlation(among, axis) for among in sets) for axis in self._axes}
        least = max(_UNRELATED, _OF_BEST_AXIS * max(found.values(), default=0))
        return tuple(axis for axis in self._axes if found[axis] < least)

    def has_no_neighbours(self, is_loud: Array) -> bool:
        """Tell whether the frames that hold signal have nothing in common along any axis."""
        return len(self.unrelated_axes(is_loud)) == len(self._axes)

    def has_lone_events(self) -> bool:
        """Tell whether the traces have events, louder than chance, that no neighbour predicts."""
        logs = np.log(self.powers, where=self.is_whole, out=np.zeros(self.powers.shape))
        rows, is_whole = (a.reshape(-1, logs.shape[-1]) for a in (logs, self.is_whole))
        if not is_whole.any():
            return False
        for axis in 1, 0:  # each trace's level, and any gain
            rows -= is_whole * np.expand_dims(divide(rows.sum(axis), is_whole.sum(axis)), axis)
        is_loud = self.is_whole & (logs >= np.quantile(logs[self.is_whole], 0.85))
        sets = is_loud, self.is_whole
        if any(self.flatness(s) > _ALIKE for s in sets):
            return False
        shares = divide(power(self.units).sum(axis=-2), self.is_whole.sum(axis=-1, keepdims=True))
        expected = np.square(shares).sum(axis=-1).ravel() @ is_whole.sum(axis=1)
        is_stationary = np.square(rows).sum() <= _STATIONARY * expected
        return not is_stationary and all(self.predictability(s) < _ALIKE for s in sets)

    def _correlation(self, among: Array, axis: int) -> float:
        """Return how alike the neighbours are, less what chance gives."""
        if (flat := abs(_mean(self._flat[axis], among))) > _ALIKE:
            return flat
        values = self._with_prediction(axis)[among]
        values = values[~np.isnan(values)]
        chance = _SIGNIFICANCE * values.std() / values.size**0.5 if values.size else 0.0
        return max(flat - _UNRELATED, _mean(self._with_prediction(axis), among) - chance)

    def _with_next_trace(self, axis: int) -> Array:
        units, is_whole = (
            np.moveaxis(a, axis, 0) for a in (self.units.view(np.float32), self.is_whole)
        )
        products = np.full(is_whole.shape, np.nan, np.float32)
        products[1:] = np.where(
            is_whole[:-1], np.einsum("...f,...f", units[1:], units[:-1]), np.nan
        )
        return np.moveaxis(products, 0, axis)

    def _with_prediction(self, axis: int) -> Array:
        if axis not in self._predicted:
            predicted = predict_from_neighbours(
                self.units, self.is_whole[..., None], (1, 0.3), axis
            )
            matches, energies = (frame_products(a, predicted) for a in (self.units, predicted))
            self._predicted[axis] = np.where(energies > 0, divide(matches, energies**0.5), np.nan)
        return self._predicted[axis]


@jit
def _add_cross_spectra(
    units: Array, among: Array, distance: int, block: int, sums: Array, counts: Array
) -> None:
    for line in range(len(units)):
        for trace in range(units.shape[1] - distance):
            other, number = np.uint64(trace + distance), np.uint64(trace // block)
            for frame in range(units.shape[2]):
                if among[line, trace, frame] and among[line, other, frame]:
                    counts[line, number] += 1
                    for f in range(units.shape[3]):
                        conjugate = units[line, trace, frame, f].conjugate()
                        sums[line, number, f] += units[line, other, frame, f] * conjugate


def _mean(values: Array, among: Array) -> float:
    chosen = values[among & ~np.isnan(values)]
    return float(chosen.mean()) if chosen.size else 0.0
