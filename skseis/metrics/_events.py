"""Following the events of a record from trace to trace."""

from collections.abc import Iterator

import numpy as np

from skseis._signal.grid import piece_means
from skseis._signal.robust import divide
from skseis._signal.taps import box, correlate, smooth
from skseis._typing import Array, Shape

RADIUS = 10  # samples: a box of 19 holds a wavelet, and enough of them to steady a correlation
_CELL = 4  # samples that share a dip
_GENTLE_DIP, _STEEPEST_DIP = 5, 24  # samples per trace: the latter is 260 m/s at 25 m and 4 ms
_STEEP_MARGIN = 0.15  # in coherence: among so many dips, one would often win by chance


class Events:
    """The direction in which a `guide` is most coherent, around each of its samples."""

    def __init__(self, guide: Array) -> None:
        guide = guide.astype(np.float32)
        weights = [*[box(RADIUS)] * (guide.ndim - 1), box(RADIUS // _CELL + 1)]

        def local_mean(values: Array) -> Array:
            return smooth(piece_means(values, _CELL), weights)

        self._steps = np.array(list(_steps_to_neighbours(guide.shape)))
        is_steep = np.abs(self._steps[:, -1]) > _GENTLE_DIP
        margin = 2 * _STEEP_MARGIN * local_mean(guide * guide)
        best, chosen = np.full_like(margin, -np.inf), np.zeros(margin.shape, np.int16)
        for index, step in enumerate(self._steps):
            coherence = local_mean(guide * _either_side(guide, step)) - is_steep[index] * margin
            chosen[coherence > best] = index
            np.maximum(best, coherence, out=best)
        self._chosen = chosen.repeat(_CELL, axis=-1)[..., : guide.shape[-1]]
        self._steep = np.nonzero(is_steep[self._chosen])

    def neighbours(self, X: Array, distance: int = 1) -> Array:
        """Sum the two samples that lie so many traces along the event from each."""
        total = np.zeros_like(X)
        for index in np.unique(self._chosen[..., ::_CELL]):
            step = distance * self._steps[index]
            np.copyto(total, _either_side(X, step), where=self._chosen == index)
        return total

    def mean(self, X: Array) -> Array:
        """Average in a box. A steep event would soon leave it, so there the box leans with it."""
        means, in_time = (
            smooth(X, [box(RADIUS)] * X.ndim),
            correlate(X, box(RADIUS), -1, "symmetric"),
        )
        places, steps = np.array(self._steep), self._steps[self._chosen[self._steep]].T
        total, count = np.zeros((2, places.shape[1]))
        for distance in range(1 - RADIUS, RADIUS):
            along = places + distance * steps
            is_inside = ((along >= 0) & (along < np.array(X.shape)[:, None])).all(axis=0)
            total[is_inside] += in_time[tuple(along[:, is_inside])]
            count += is_inside
        means[self._steep] = total / count
        return means

    def correlation(self, a: Array, b: Array) -> Array:
        """Return the local correlation coefficient of two arrays (Chen, 2017, eq. 19)."""
        norms = np.sqrt(self.mean(a * a)) * np.sqrt(self.mean(b * b))
        return divide(self.mean(a * b), norms).clip(-1, 1)


def _steps_to_neighbours(shape: Shape) -> Iterator[Array]:
    """Yield a step to the next trace at each dip; for a lone trace, one to the next sample."""
    *across, down = np.eye(len(shape), dtype=int)
    sideways = [step for step, length in zip(across, shape, strict=False) if length > 1]
    steepest = min(_STEEPEST_DIP, shape[-1] - 1)
    for step in sideways:
        yield from (step + dip * down for dip in range(-steepest, steepest + 1))
    if not sideways:
        yield down


def _either_side(X: Array, step: Array) -> Array:
    """Return the sum of the samples one `step` before and after each, with zeros outside."""
    before, after = (
        tuple(slice(max(s, 0), max(n + min(s, 0), 0)) for s, n in zip(shift, X.shape, strict=True))
        for shift in (-step, step)
    )
    total = np.zeros_like(X)
    total[before] = X[after]
    total[after] += X[before]
    return total
