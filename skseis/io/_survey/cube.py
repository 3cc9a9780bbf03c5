"""Placing a file's traces on the grid of a stacked cube."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from skseis._typing import Array
from skseis.io._formats.codes import NO_KIND, TraceKinds
from skseis.io._formats.headers import find_field, width_hint
from skseis.io._formats.traces import MISSING, TraceFile, holds_nothing
from skseis.io._survey.panels import Geometry, Panel
from skseis.io._survey.table import TraceTable
from skseis.io._words import traces_in

_EMPTIEST_CUBE = 0.02  # the least share of a grid that holds traces
_MOST_STRAYS = 0.1  # the share of lines that may lie off the grid
_SPARSEST = 4  # in steps between line numbers: sparser ones are rounded coordinates
_WIDEST_GAP = 8  # in lines; no patch reaches across more


def arrange_cube(
    source: TraceFile, keys: Sequence[str], kinds: TraceKinds, table: TraceTable
) -> Geometry:
    """Find the line numbers in one pass over the headers, and place the traces in a second."""
    n_traces, n_placed = source.layout.n_traces, 0
    lines = [np.empty(0, np.int64)] * 2
    for traces, _, numbers in _scan(source, keys, kinds):
        n_placed += len(traces)
        lines = [np.union1d(*pair) for pair in zip(lines, numbers, strict=True)]
        if _EMPTIEST_CUBE * math.prod(map(len, lines)) > n_traces:
            raise _not_a_cube(source, keys, "the grid that they make is nearly empty")
    if n_traces > 1 and max(map(len, lines)) <= 1:
        raise _not_a_cube(source, keys, "they are the same in every trace")
    positions = [_positions(numbers) for numbers in lines]
    shape = tuple(int(axis[-1]) + 1 for axis in positions)

    size = math.prod(shape)
    table.allocate(len(kinds) * size)
    for traces, kind, numbers in _scan(source, keys, kinds):
        ranks = map(np.searchsorted, lines, numbers)
        places = kind * size + np.ravel_multi_index(tuple(map(np.take, positions, ranks)), shape)
        earlier = table[places]
        table[places] = traces
        rivals = np.where(earlier == MISSING, table[places], earlier)
        if len(clashes := np.flatnonzero(rivals != traces)):
            first, second = sorted([traces[clashes[0]] + 1, rivals[clashes[0]] + 1])
            raise _not_a_cube(source, keys, f"traces {first} and {second} have the same pair")
    n_missing = len(kinds) * size - n_placed
    return Geometry(
        traces_in(shape) + f" ({n_missing:,} missing)" * bool(n_missing),
        len(kinds),
        lambda kind: [Panel(kinds.name(kind), shape, table, kind * size)],
        tuple(keys),
    )


def _scan(
    source: TraceFile, keys: Sequence[str], kinds: TraceKinds
) -> Iterator[tuple[Array, Array, list[Array]]]:
    """Yield the traces that have a place on the grid, their kinds and their line numbers."""
    for traces in source.layout.batches():
        fields = source.fields(traces, ("trid", *keys))
        kind, numbers = kinds.of(fields["trid"]), [fields[key] for key in keys]
        is_padding = ~np.any(numbers, axis=0)  # null traces often have blank headers
        if is_padding.any():
            is_dead = kinds.is_dead(fields["trid"][is_padding])
            is_padding[is_padding] = is_dead | holds_nothing(source.read(traces[is_padding]))
        placed = (kind != NO_KIND) & ~is_padding
        yield traces[placed], kind[placed], [axis[placed] for axis in numbers]


def line_steps(numbers: Array) -> Array:
    """Return how many lines of the grid lie from each of the line `numbers` to the next.

    The grid's step is the usual one, unless more than a stray line would then lie off it.
    """
    gaps = np.abs(np.diff(numbers))
    if not len(gaps):
        return gaps
    step, divisor = max(np.sort(gaps)[(len(gaps) - 1) // 2], 1), max(np.gcd.reduce(gaps), 1)
    n_off = len(numbers) - np.unique(numbers % step, return_counts=True)[1].max()
    if n_off > max(1, _MOST_STRAYS * len(numbers)) and np.median(gaps) <= _SPARSEST * divisor:
        step = divisor
    return np.rint(gaps / step).clip(1).astype(np.int64)


def _positions(numbers: Array) -> Array:
    """Place line numbers on a grid, leaving room where whole lines are missing."""
    return np.append(0, np.cumsum(line_steps(numbers).clip(max=_WIDEST_GAP)))


def _not_a_cube(source: TraceFile, keys: Sequence[str], reason: str) -> ValueError:
    fields = [find_field(key) for key in keys]
    return ValueError(
        f"In {source.name}, {fields[0]} and {fields[1]} do not number the inlines and crosslines "
        f"of a stacked cube: {reason}. Name others with --inline and --crossline, or use "
        f"--gather-by. `skseis info` shows what fits.{width_hint(fields)}"
    )
