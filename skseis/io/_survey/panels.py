"""The arrays that a file's traces make."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from skseis._typing import Array, Shape
from skseis.io._survey.table import TraceTable


@dataclass(frozen=True)
class Panel:
    """Traces that are processed as one array: a line, a gather or a cube.

    `shape` omits time. Without a `table` of their indices, traces lie in file order.
    """

    name: str
    shape: Shape
    table: TraceTable | Array | None = None
    first_place: int = 0
    is_gather: bool = False

    def traces(self, slices: Sequence[slice] | None = None) -> Array:
        """Return the indices in the file of the traces in a box, or of all."""
        slices = slices or [slice(0, length) for length in self.shape]
        box = np.ix_(*(np.arange(part.start, part.stop) for part in slices))
        places = self.first_place + np.ravel_multi_index(box, self.shape)
        return places if self.table is None else self.table[places]


@dataclass(frozen=True)
class Geometry:
    """The panels of a file, and a few words that describe them.

    They come in groups, such as the cables and components of one shot, which are made on demand.
    `keys` are the header fields that number the gathers or the lines of a cube, and `flags` ask the
    command for them.
    """

    description: str
    n_groups: int
    group: Callable[[int], list[Panel]]
    keys: tuple[str, ...] = ()
    flags: str = "--line"

    def __iter__(self) -> Iterator[Panel]:
        return (panel for index in range(self.n_groups) for panel in self.group(index))

    def panel_at(self, position: float) -> Panel:
        """Return the panel that lies this share of the way through the file, or the next."""
        index, within = divmod(position * self.n_groups, 1)
        groups = (self.group((int(index) + i) % self.n_groups) for i in range(self.n_groups))
        panels = next(filter(None, groups))
        return panels[int(within * len(panels))]
