"""Keeping the largest coefficients of a stack, and rebuilding the data from them (eq. 4.15)."""

from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from skseis._accel.threads import thread_imap, thread_map
from skseis._migrations import Versioned
from skseis._random.best_basis.criterion import Bounds, Criterion, batches_of
from skseis._random.best_basis.library import make_basis
from skseis._traces.amplitudes import muted_samples
from skseis._traces.mutes import from_edges, to_edges
from skseis._typing import Array, Shape


@dataclass(frozen=True, eq=False)
class Expansion(Versioned):
    """The kept terms of some items of a stack, at one shift and in one entry of the library."""

    basis: str
    items: Array  # their positions in the stack
    shift: Shape
    tree: Array
    places: Array  # in the flattened coefficients of these items
    values: Array


@dataclass(frozen=True, eq=False, repr=False)
class Compressed(Versioned):
    """Filtered data, held as its kept coefficients and their places."""

    shape: Shape
    dtype: np.dtype
    item_shape: Shape
    n_shifts: int
    expansions: tuple[Expansion, ...]
    mute_edges: Array  # where each mute starts and stops in the flattened data

    @property
    def n_terms(self) -> int:
        """The number of coefficients held, over all shifts."""
        return sum(len(expansion.values) for expansion in self.expansions)

    @property
    def nbytes(self) -> int:
        """The bytes that the coefficients, their places, the trees and the mutes take."""
        arrays = [a for e in self.expansions for a in (e.items, e.tree, e.places, e.values)]
        return sum(array.nbytes for array in [*arrays, self.mute_edges])

    def __repr__(self) -> str:
        return f"<{self.dtype} data of shape {self.shape} in {self.n_terms:,} terms>"


def compress(
    X: Array, item_shape: Shape, bases: Array, bounds: Bounds, n_shifts: int, n_threads: int | None
) -> Compressed:
    """Expand each item of `X`, at each shift, in the basis that `bases` names for it."""
    stack = X.reshape(-1, *item_shape)
    shifts = _shifts(n_shifts, item_shape)

    def expand_group(group: tuple[str, Array]) -> list[Expansion]:
        basis, positions = group
        expand = partial(_expand, stack[positions], bounds, basis, positions)
        return thread_map(expand, shifts, n_threads)

    users = {basis: np.flatnonzero(bases == basis) for basis in np.unique(bases).tolist()}
    groups = [
        (basis, positions[batch])
        for basis, positions in users.items()
        for batch in batches_of(len(positions), item_shape, n_threads)
    ]
    expansions = tuple(chain.from_iterable(thread_map(expand_group, groups, n_threads)))
    mute_edges = to_edges(muted_samples(X))
    return Compressed(X.shape, X.dtype, item_shape, n_shifts, expansions, mute_edges)


def _shifts(n_shifts: int, item_shape: Shape) -> list[Shape]:
    """Return delays that start at none, and lengthen no axis by more than a quarter."""
    # An odd step visits every phase of every scale. Unequal steps keep the axes from moving
    # together.
    steps = np.arange(2 * len(item_shape) - 1, 0, -2)
    limits = np.array(item_shape) // 4 + 1
    return [tuple((n * steps % limits).tolist()) for n in range(n_shifts)]


def _expand(items: Array, bounds: Bounds, basis: str, positions: Array, shift: Shape) -> Expansion:
    """Delay the items, and keep as many terms of each as give the shortest description."""
    if any(shift):  # a circular shift would carry the far edge inside, as a step
        items = np.pad(items, [(delay, 0) for delay in (0, *shift)], "symmetric")
    criterion = Criterion(items, bounds)
    coefs, tree = make_basis(basis).analyse(criterion.items)
    counts = criterion.best_counts(criterion.curves(coefs))
    rows = coefs.reshape(len(coefs), -1)
    places = np.concatenate(
        [item * rows.shape[1] + _largest(rows[item], count) for item, count in enumerate(counts)]
    )
    values = rows.ravel()[places] * criterion.norms[places // rows.shape[1]]
    places = places.astype(np.min_scalar_type(rows.size - 1))
    return Expansion(basis, positions, shift, tree, places, values)


def rebuild(compressed: Compressed, n_threads: int | None) -> Array:
    """Sum each expansion's terms, and average over the shifts."""

    def synthesise(expansion: Expansion) -> Array:
        coefs = np.zeros((len(expansion.items), *np.add(compressed.item_shape, expansion.shift)))
        coefs.flat[expansion.places] = expansion.values / compressed.n_shifts
        items = make_basis(expansion.basis).synthesise(coefs, expansion.tree)
        return items[:, *(slice(delay, None) for delay in expansion.shift)]

    data = np.zeros(compressed.shape)
    stack, expansions = data.reshape(-1, *compressed.item_shape), compressed.expansions
    parts = thread_imap(synthesise, expansions, n_threads if len(expansions) > 1 else 1)
    for expansion, items in zip(expansions, parts, strict=True):
        stack[expansion.items] += items
    data[from_edges(compressed.mute_edges, data.shape)] = 0
    return data.astype(compressed.dtype, copy=False)


def _largest(values: Array, count: int) -> Array:
    """Return, in order, the places of the `count` values of largest magnitude."""
    return np.sort(np.argpartition(-np.abs(values), max(count - 1, 0))[:count])
