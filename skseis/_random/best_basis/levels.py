"""The geometry of a tree: blocks that are halved along every axis, level after level."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skseis._typing import Array, Shape


@dataclass(frozen=True)
class Level:
    """The nodes at one depth, as a table: a column to a block of time, a row to one of traces."""

    edges: tuple[Array, ...]  # of the blocks along each axis
    halved: tuple[int, ...]  # the axes along which the level above was split
    row_nodes: Array  # the row of the table that each trace lies in
    row_parents: Array
    column_parents: Array

    @property
    def table_shape(self) -> tuple[int, int]:
        return len(self.row_parents), len(self.column_parents)

    def inherit(self, table: Array) -> Array:
        """Give each node its parent's entry in the `table` of the level above."""
        return table.take(self.row_parents, axis=0).take(self.column_parents, axis=1)


@lru_cache(maxsize=32)
def make_levels(shape: Shape, shortest: int, most_nodes: float) -> tuple[Level, ...]:
    """Halve the items of a stack along each axis, for as long as blocks stay `shortest` long.

    No level has over `most_nodes` to an item. The first half of an odd block is the longer one.
    """
    edges = [np.arange(shape[0] + 1), *(np.array([0, length]) for length in shape[1:])]
    levels = [_level(edges, edges, ())]
    while halved := tuple(
        axis for axis in range(1, len(shape)) if np.diff(edges[axis]).min() >= 2 * shortest
    ):
        above, edges = edges, [_halve(e) if axis in halved else e for axis, e in enumerate(edges)]
        if math.prod(len(e) - 1 for e in edges[1:]) > most_nodes:
            break
        levels.append(_level(edges, above, halved))
    return tuple(levels)


def along(x: Array, axis: int) -> Array:
    """View a C-ordered array with the shape (outer, length, inner) that the kernels take."""
    return x.reshape(math.prod(x.shape[:axis]), x.shape[axis], -1)


def _halve(edges: Array) -> Array:
    return np.sort(np.concatenate([edges, (edges[:-1] + edges[1:] + 1) // 2]))


def _level(edges: list[Array], above: list[Array], halved: tuple[int, ...]) -> Level:
    return Level(
        tuple(edges),
        halved,
        row_nodes=_blocks_of([np.arange(e[-1]) for e in edges[:-1]], edges[:-1]),
        row_parents=_blocks_of([e[:-1] for e in edges[:-1]], above[:-1]),
        column_parents=_blocks_of([edges[-1][:-1]], above[-1:]),
    )


def _blocks_of(positions: list[Array], edges: list[Array]) -> Array:
    """Return, in C order, the number of the block that holds each point of a grid."""
    blocks = [np.searchsorted(e, p, "right") - 1 for p, e in zip(positions, edges, strict=True)]
    return np.ravel_multi_index(np.ix_(*blocks), [len(e) - 1 for e in edges]).ravel()
