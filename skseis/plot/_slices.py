"""Choosing the flat views of an array that are drawn."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from skseis._core.typing import Array

_MOST_PIXELS = 2000  # along one side of a view


@dataclass(frozen=True)
class Ruler:
    """What one side of a view measures."""

    label: str
    length: int
    start: float = 0.0
    step: float | None = None  # None where it counts traces or samples

    @property
    def thinned(self) -> slice:
        """Skip entries that no screen could show. Averaging them would hide the noise."""
        return slice(None, None, math.ceil(self.length / _MOST_PIXELS))

    @property
    def edges(self) -> tuple[float, float]:
        """The outer edges of the first and the last entry."""
        return self.position(-0.5), self.position(self.length - 0.5)

    def position(self, index: float) -> float:
        """Return the reading at `index`."""
        return self.start + index * (self.step or 1)


@dataclass(frozen=True)
class View:
    """A two-dimensional cut through an array."""

    name: str
    index: tuple[Any, ...]
    across: Ruler
    down: Ruler

    def cut(self, X: Array) -> Array:
        """Return the view of `X` as an image, in float64."""
        return X[self.index][self.across.thinned, self.down.thinned].T.astype(float)


def choose_views(X: Array, dt: float | None, start_time: float) -> list[View]:
    """Return a section whole; of a cube, an inline, a crossline and the strongest time slice."""
    n_samples = X.shape[-1]
    time = Ruler("Time (s)", n_samples, start_time, dt) if dt else Ruler("Sample", n_samples)
    trace = _central_live_trace(X)
    if math.prod(X.shape[:-2]) == 1:
        return [View("", trace[:-1], Ruler("Trace", X.shape[-2]), time)]

    *outer, inline, crossline = trace
    inlines, crosslines = Ruler("Inline index", X.shape[-3]), Ruler("Crossline index", X.shape[-2])
    sample = int(np.abs(X[trace[:-1]][crosslines.thinned]).mean(axis=0, dtype=float).argmax())
    moment = f"{time.position(sample):.4g} s" if dt else f"sample {sample}"
    cube = f"cube {outer}, " if outer else ""
    return [
        View(f"{cube}inline {inline}", (*outer, inline), crosslines, time),
        View(f"{cube}crossline {crossline}", (*outer, slice(None), crossline), inlines, time),
        View(f"{cube}slice at {moment}", (*outer, ..., sample), inlines, crosslines),
    ]


def _central_live_trace(X: Array) -> tuple[int, ...]:
    """Return the index of the live trace nearest the centre, since surveys are seldom square."""
    centre = tuple(n // 2 for n in X.shape[:-1])
    if X[centre].any():
        return centre
    live = np.argwhere(X.any(axis=-1))
    if not len(live):
        return centre
    return tuple(live[np.square(live - centre).sum(axis=1).argmin()].tolist())
