"""Choosing the flat views of an array that are drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skseis._typing import Array

_MOST_PIXELS = 2000  # along one side of a view


@dataclass(frozen=True)
class Ruler:
    """What one side of a view measures."""

    label: str
    length: int
    start: float = 0.0
    step: float | None = None  # None where it counts traces or samples
    numbers: tuple[Array, ...] = ()  # from the headers, to print in place of the count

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

    def tick_label(self, index: float, _: Any = None) -> str:
        """Return the `numbers` of an entry, one to a line; none where there is no trace."""
        if not 0 <= round(index) < self.length:
            return ""
        return "\n".join(_text(values[round(index)]) for values in self.numbers)


@dataclass(frozen=True)
class View:
    """A two-dimensional cut through an array."""

    name: str
    index: tuple[Any, ...]
    across: Ruler
    down: Ruler
    sample: int | None = None  # the time of a time slice

    def cut(self, X: Array) -> Array:
        """Return the view of `X` as an image, in float64."""
        return X[self.index][self.across.thinned, self.down.thinned].T.astype(float)


def choose_views(
    X: Array,
    dt: float | None,
    start_time: float,
    numbers: Mapping[str, Array],
    sample: int | None = None,
) -> list[View]:
    """Return a section whole; of a cube, an inline, a crossline and a time slice.

    That lies at `sample`, or else through the strongest event. With no `dt`, times count samples.
    """
    n_samples = X.shape[-1]
    time = (
        Ruler("Time (s)", n_samples, start_time, dt)
        if dt
        else Ruler("Sample", n_samples, start_time)
    )
    trace = _central_live_trace(X)
    numbers = {name: values[trace[:-2]] for name, values in numbers.items()}
    if math.prod(X.shape[:-2]) == 1:
        fixed = [
            f"{name} {_text(values.flat[0])}"
            for name, values in numbers.items()
            if np.all(values == values.flat[0])
        ]
        traces = _ruler("Trace", X.shape[-2], {k: np.atleast_2d(v) for k, v in numbers.items()})
        return [View(", ".join(fixed), trace[:-1], traces, time)]

    *outer, inline, crossline = trace
    inlines = _ruler("Inline index", X.shape[-3], {k: v.T for k, v in numbers.items()})
    crosslines = _ruler("Crossline index", X.shape[-2], numbers)
    if sample is None:
        sample = int(np.abs(X[trace[:-1]][crosslines.thinned]).mean(axis=0, dtype=float).argmax())
    moment = f"{time.position(sample):.4g} s" if dt else f"sample {time.position(sample):.0f}"
    cube = f"cube {outer}, " if outer else ""
    names = [
        f"{cube}{ruler.label.lower()} {ruler.tick_label(index)}".replace("\n", " / ")
        if ruler.numbers
        else f"{cube}{kind} {index}"
        for ruler, kind, index in [
            (inlines, "inline", inline),
            (crosslines, "crossline", crossline),
        ]
    ]
    return [
        View(names[0], (*outer, inline), crosslines, time),
        View(names[1], (*outer, slice(None), crossline), inlines, time),
        View(f"{cube}slice at {moment}", (*outer, ..., sample), inlines, crosslines, sample),
    ]


def _ruler(label: str, length: int, numbers: Mapping[str, Array]) -> Ruler:
    """Number an axis by those of the 2-D `numbers` that change along their rows alone."""
    along = {}
    for name, values in numbers.items():
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        if np.array_equal(low, high, equal_nan=True) and np.fmin.reduce(low) < np.fmax.reduce(low):
            along[name] = low
    return Ruler(" / ".join(along) or label, length, numbers=tuple(along.values()))


def _text(number: float) -> str:
    return "" if math.isnan(number) else f"{number:.10g}"


def _central_live_trace(X: Array) -> tuple[int, ...]:
    """Return the index of the live trace nearest the centre, since surveys are seldom square."""
    centre = tuple(n // 2 for n in X.shape[:-1])
    if X[centre].any():
        return centre
    live = np.argwhere(X.any(axis=-1))
    if not len(live):
        return centre
    return tuple(live[np.square(live - centre).sum(axis=1).argmin()].tolist())
