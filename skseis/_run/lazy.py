"""Blending blocks as a Dask graph.

The array is cut at every edge of a block, so each block is a box of whole cells. A cell of the
result is the blend of its part of each block that covers it, in the order of the eager loop.
"""

import itertools
import uuid
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from skseis._run.plan import Blocks
from skseis._signal.tiling import Tile, blend
from skseis._typing import Array


def blend_lazily(
    clean_tile: Callable[..., Array], estimator: Any, X: Any, blocks: Blocks, dtype: np.dtype
) -> Any:
    """Return the blend of ``clean_tile(estimator, X[tile.slices], tile)`` over all tiles."""
    tiles, shares = zip(*((block.tile, block.shares) for block in blocks), strict=True)
    edges = [
        np.unique([(tile.slices[axis].start, tile.slices[axis].stop) for tile in tiles])
        for axis in range(X.ndim)
    ]
    cells = X.rechunk(tuple(tuple(np.diff(cuts).tolist()) for cuts in edges))
    token = uuid.uuid4().hex
    model, name = f"estimator-{token}", f"blend-{token}"
    # A task is a tuple of a function and the keys of its inputs; `partial` holds all else.
    graph: dict[Any, Any] = {model: (partial(_identity, estimator),)}
    parts = defaultdict(list)
    for number, tile in enumerate(tiles):
        places = _cells_within(tile, edges)
        block, result = (f"block-{token}", number), (f"clean-{token}", number)
        shape = tuple(part.stop - part.start for part in tile.slices)
        assemble = partial(_assemble, shape, list(places.values()))
        graph[block] = (assemble, [(cells.name, *cell) for cell in places])
        graph[result] = (partial(clean_tile, tile=tile), model, block)
        for cell, place in places.items():
            part = (f"part-{token}", number, *cell)
            graph[part] = (partial(_cut, place, shares[number][place[:-1]]), result)
            parts[cell].append(part)
    graph |= {(name, *cell): (_blend_all, keys) for cell, keys in parts.items()}
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[cells])
    return dask.array.Array(layers, name, cells.chunks, meta=np.empty((0,) * X.ndim, dtype))


def _cells_within(tile: Tile, edges: list[Array]) -> dict[tuple[int, ...], tuple[slice, ...]]:
    """Map the index of each cell of a tile to its place in the tile."""
    axes = []
    for cuts, part in zip(edges, tile.slices, strict=True):
        first, last = np.searchsorted(cuts, [part.start, part.stop]).tolist()
        axes.append({i: slice(*(cuts[i : i + 2] - part.start)) for i in range(first, last)})
    return {
        cell: tuple(axis[i] for axis, i in zip(axes, cell, strict=True))
        for cell in itertools.product(*axes)
    }


def _identity(value: Any) -> Any:
    return value


def _assemble(shape: tuple[int, ...], places: list[tuple[slice, ...]], cells: list[Array]) -> Array:
    block = np.empty(shape, cells[0].dtype)
    for place, cell in zip(places, cells, strict=True):
        block[place] = np.ma.filled(cell, 0)
    return block


def _cut(place: tuple[slice, ...], shares: Array, result: Array) -> tuple[Array, Array]:
    return result[place].copy(), shares  # a view would keep the whole block in memory


def _blend_all(parts: list[tuple[Array, Array]]) -> Array:
    so_far = parts[0][0]
    for values, shares in parts[1:]:
        so_far = blend(so_far, values, shares)
    return so_far
