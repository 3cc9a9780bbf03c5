"""The mean power of the quiet wavenumbers of a window, at each frequency.

They are chosen by their surroundings, so that the choice does not bias their own power. The
surroundings are a cross in the f-k plane, all but its centre: under a Hann taper, points two steps
apart are almost independent. The arms along frequency see gentle dips, and those along wavenumber
steep ones.
"""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, larger, load, smaller, store, where_less, whole_lanes, zeros
from skseis._signal.taps import correlate
from skseis._typing import Array, Shape

_QUIET_SHARE = 0.4
_MOST_QUIET = 28  # enough for a mean; a cube's further wavenumbers would only let signal in
_FAINTEST = 0.05  # of the strongest wavenumber: where smeared noise is weaker, leakage hides it
_LONG_ARM, _SHORT_ARM = np.array([1, 1, 1, 0, 0, 0, 1, 1, 1]), np.ones(3)  # along frequency


class QuietWavenumbers:
    """The measurement, for windows of so many traces `across` each axis.

    `smear` is the relative power of the noise over (wavenumber, frequency), if it is not flat.
    """

    def __init__(self, across: Shape, n_frequencies: int, smear: Array | None) -> None:
        places = np.indices(across).reshape(len(across), -1)
        apart = np.abs(places[:, :, None] - places[:, None, :])
        apart = np.minimum(apart, np.reshape(across, (-1, 1, 1)) - apart)  # wavenumbers wrap around
        steps, along_one_axis = apart.max(axis=0), np.count_nonzero(apart, axis=0) == 1
        self._beside, self._further = (
            np.ascontiguousarray(np.nonzero(is_in_arm)[1]).reshape(len(steps), -1)
            for is_in_arm in (steps <= 1, along_one_axis & (steps >= 2) & (steps <= 3))
        )
        # Zeros after each spectrum keep the arms from reaching the next.
        self._width = whole_lanes(n_frequencies + len(_LONG_ARM) // 2)
        smear = np.ones((len(steps), n_frequencies)) if smear is None else smear
        usable = smear >= _FAINTEST * smear.max(axis=0)
        everywhere, counts = self._surroundings(self._padded(np.stack([smear > 0, usable])))
        self._gains = np.float32(usable / smear)
        self._stretch = everywhere / np.maximum(counts, 1)
        self._barred = self._padded(np.where(usable, 0, np.inf))
        n_quiet = np.minimum(_MOST_QUIET, np.ceil(_QUIET_SHARE * usable.sum(axis=0)))
        self._n_quiet = self._padded(n_quiet)

    def mean(self, power: Array) -> Array:
        """Average `power`, of shape (windows, wavenumbers, frequencies), over its second axis."""
        padded = self._padded(power * self._gains)
        nearby = self._surroundings(padded)
        nearby *= self._stretch
        nearby += self._barred
        means = np.empty((len(power), self._width), np.float32)
        quietest = np.empty((int(self._n_quiet.max()), WIDTH), np.float32)
        _average_quietest(padded, nearby, self._n_quiet, quietest, means)
        return means[:, : power.shape[-1]]

    def _padded(self, spectra: Array) -> Array:
        padded = np.zeros((*spectra.shape[:-1], self._width), np.float32)
        padded[..., : spectra.shape[-1]] = spectra
        return padded

    def _surroundings(self, power: Array) -> Array:
        sums = np.zeros_like(power)
        for taps, wavenumbers in (_LONG_ARM, self._beside), (_SHORT_ARM, self._further):
            arms = correlate(power.reshape(len(power), -1), taps, -1, "constant")
            _add_rows(arms.reshape(power.shape), wavenumbers, sums)
        return sums


@jit
def _add_rows(values: Array, rows: Array, sums: Array) -> None:
    """Add ``values[:, rows].sum(axis=2)`` to the `sums`."""
    n_windows, n_rows, width = values.shape
    for window in range(n_windows):
        for row in range(n_rows):
            for first in range(window * n_rows * width, (window * n_rows + 1) * width, WIDTH):
                total = load(sums, first + row * width)
                for other in range(rows.shape[1]):
                    total = total + load(values, first + rows[row, other] * width)
                store(sums, first + row * width, total)


@jit
def _average_quietest(
    power: Array, nearby: Array, n_quiet: Array, quietest: Array, means: Array
) -> None:
    """Average each column of `power` over its `n_quiet` rows that have the least `nearby`."""
    n_windows, n_rows, width = power.shape
    nothing = zeros(power)
    for window in range(n_windows):
        for column in range(0, width, WIDTH):
            first = window * n_rows * width + column
            for rank in range(len(quietest)):
                store(quietest, rank * WIDTH, nothing + np.inf)
            for at in range(first, first + n_rows * width, width):
                entering, below = load(nearby, at), nothing
                for rank in range(len(quietest)):  # an insertion sort
                    here = load(quietest, rank * WIDTH)
                    store(quietest, rank * WIDTH, larger(below, smaller(here, entering)))
                    below = here
            limit = total = count = nothing
            for rank in range(len(quietest)):
                value = load(quietest, rank * WIDTH)
                limit = where_less(nothing + rank, load(n_quiet, column), value, limit)
            for at in range(first, first + n_rows * width, width):
                around = load(nearby, at)
                # A steady tone is a lone peak amid quiet; noise never outweighs its surroundings.
                total = where_less(limit, around, total, total + smaller(load(power, at), around))
                count = where_less(limit, around, count, count + 1)
            store(means, window * width + column, total / larger(count, nothing + 1))
