"""The orthonormal bases. Each maps a stack of items to coefficients of the same shape, and back.

``analyse`` also returns a *tree*, which ``synthesise`` needs: for each node that was reached, from
the roots down, whether it was split. A fixed basis has an empty one.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from skseis._random.best_basis import kernels
from skseis._random.best_basis.levels import Level
from skseis._random.best_basis.splitters import FilterPair, Folding
from skseis._typing import Array, Shape


@dataclass(frozen=True)
class StandardBasis:
    """The samples themselves."""

    def analyse(self, items: Array) -> tuple[Array, Array]:
        return items, np.zeros(0, bool)

    def synthesise(self, coefs: Array, tree: Array) -> Array:
        return coefs


@dataclass(frozen=True)
class WaveletBasis:
    """Wavelets: only the low band is split again (section 5).

    The pyramid splits it along all axes at each scale. The tensor product runs through every scale
    of one axis before it takes the next.
    """

    filters: FilterPair
    tensor: bool

    def analyse(self, items: Array) -> tuple[Array, Array]:
        coefs = items.copy()
        for band, axis, edges in self._steps(items.shape):
            coefs[band] = self.filters.split(coefs[band], axis, edges)
        return coefs, np.zeros(0, bool)

    def synthesise(self, coefs: Array, tree: Array) -> Array:
        items = coefs.copy()
        for band, axis, edges in reversed(self._steps(coefs.shape)):
            items[band] = self.filters.merge(items[band], axis, edges)
        return items

    def _steps(self, shape: Shape) -> list[tuple[tuple[slice, ...], int, Array]]:
        steps = []
        for above, level in pairwise(self.filters.levels(shape, most_nodes=math.inf)):
            for axis in level.halved:
                band = [slice(None)] * len(shape)
                for narrowed in [axis] if self.tensor else range(1, len(shape)):
                    band[narrowed] = slice(above.edges[narrowed][1])
                steps.append((tuple(band), axis, above.edges[axis][:2]))
        return steps


@dataclass(frozen=True)
class BestBasis:
    """The basis of least entropy in a tree of splits (Coifman and Wickerhauser, 1992)."""

    splitter: FilterPair | Folding

    def analyse(self, items: Array) -> tuple[Array, Array]:
        levels = self.splitter.levels(items.shape)
        tables = self.expand(items)
        splits = _cheapest_splits(tables, levels)
        coefs, tree, reached = np.zeros(items.shape), [], np.ones((len(items), 1), bool)
        for level, table, split in zip(levels, tables, splits, strict=True):
            reached = level.inherit(reached)
            _add_nodes(table, level, reached & ~split, coefs)
            tree.append(split[reached])
            reached &= split
            if not reached.any():
                break
        return coefs, np.concatenate(tree)

    def synthesise(self, coefs: Array, tree: Array) -> Array:
        levels = self.splitter.levels(coefs.shape)
        items = np.zeros(coefs.shape)
        for depth, leaves in reversed(list(enumerate(_leaves(tree, levels)))):
            level = levels[depth]
            if leaves.any():
                _add_nodes(self.splitter.express(coefs, level, inverse=True), level, leaves, items)
            for axis in level.halved:
                items = self.splitter.merge(items, axis, levels[depth - 1].edges[axis])
        return items

    def expand(self, items: Array) -> list[Array]:
        """Return the coefficients of all nodes, as one array to a level."""
        levels = self.splitter.levels(items.shape)
        tables = [self.splitter.express(items, levels[0])]
        for above, level in pairwise(levels):
            for axis in level.halved:
                items = self.splitter.split(items, axis, above.edges[axis])
            tables.append(self.splitter.express(items, level))
        return tables


Basis: TypeAlias = StandardBasis | WaveletBasis | BestBasis


def _cheapest_splits(tables: list[Array], levels: tuple[Level, ...]) -> list[Array]:
    """Mark, from the leaves up, each node that its best descendants beat."""
    costs = [np.zeros(level.table_shape) for level in levels]
    splits = [np.zeros(level.table_shape, bool) for level in levels]
    for table, level, cost in zip(tables, levels, costs, strict=True):
        kernels.add_entropies(_rows(table), level.row_nodes, level.edges[-1], cost)
    for depth in reversed(range(1, len(levels))):
        parents = levels[depth].row_parents, levels[depth].column_parents
        kernels.prune(costs[depth - 1], costs[depth], *parents, splits[depth - 1])
    return splits


def _leaves(tree: Array, levels: tuple[Level, ...]) -> list[Array]:
    """Mark the leaves of each level that the tree reaches."""
    leaves, split = [], np.ones(levels[0].table_shape, bool)
    for level in levels:
        if not split.any():
            break
        reached = level.inherit(split)
        split = np.zeros_like(reached)
        split[reached], tree = np.split(tree, [np.count_nonzero(reached)])
        leaves.append(reached & ~split)
    return leaves


def _add_nodes(table: Array, level: Level, chosen: Array, out: Array) -> None:
    kernels.add_nodes(_rows(table), level.row_nodes, level.edges[-1], chosen, _rows(out))


def _rows(x: Array) -> Array:
    return x.reshape(-1, x.shape[-1])
