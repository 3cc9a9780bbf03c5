"""Arranging a file's traces as a line, as gathers or as a cube."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from skseis._core.typing import Array, Shape
from skseis.io._headers import Field, find_field
from skseis.io._traces import MISSING, TraceFile
from skseis.io._words import counted

_EMPTIEST_CUBE = 0.02  # the least share of a grid that holds traces
_WIDEST_GAP = 8  # in lines; no patch reaches across more
_BATCHES_TO_A_MERGE = 256
_TABLE_PAGE = 2**19  # entries mapped at a time


@dataclass(frozen=True)
class TraceTable:
    """The trace at each place of an arrangement, kept on disk since it grows with the file."""

    file: BinaryIO

    def allocate(self, length: int) -> None:
        """Fill the table with `length` missing traces. A full disk fails here, not in a map."""
        for first in range(0, length, _TABLE_PAGE):
            self.file.write(np.full(min(_TABLE_PAGE, length - first), MISSING, np.int64).data)
        self.file.flush()

    def __getitem__(self, places: Array) -> Array:
        traces = np.empty(places.shape, np.int64)
        for page, chosen, offsets in self._pages(places):
            traces[chosen] = page[offsets]
        return traces

    def __setitem__(self, places: Array, traces: Array) -> None:
        for page, chosen, offsets in self._pages(places):
            page[offsets] = traces[chosen]

    def _pages(self, places: Array) -> Iterator[tuple[Array, Array, Array]]:
        numbers, offsets = np.divmod(places, _TABLE_PAGE)
        for number in np.unique(numbers).tolist():
            chosen = numbers == number
            length = int(offsets[chosen].max()) + 1
            page = np.memmap(self.file, np.int64, "r+", 8 * number * _TABLE_PAGE, length)
            yield page, chosen, offsets[chosen]


@dataclass(frozen=True)
class Panel:
    """Traces that are processed as one array: a line, a gather or a cube.

    Only a gather has a `name`. `shape` omits time. Without a `table`, traces lie in file order.
    """

    name: str
    shape: Shape
    table: TraceTable | None = None
    first_place: int = 0

    def traces(self, slices: Sequence[slice]) -> Array:
        """Return the indices in the file of the traces in a box."""
        box = np.ix_(*(np.arange(part.start, part.stop) for part in slices))
        places = self.first_place + np.ravel_multi_index(box, self.shape)
        return places if self.table is None else self.table[places]


@dataclass(frozen=True)
class Geometry:
    """The panels of a file, and a few words that describe them."""

    description: str
    n_panels: int
    panel: Callable[[int], Panel]

    def __iter__(self) -> Iterator[Panel]:
        return map(self.panel, range(self.n_panels))


@contextmanager
def arrange(
    source: TraceFile, gather_keys: Sequence[str] = (), cube_keys: Sequence[str] = ()
) -> Iterator[Geometry]:
    """Group the traces by one or two `gather_keys`, grid them by two `cube_keys`, or neither."""
    shape = source.layout.shape[:-1] or (1,)
    if not (gather_keys or cube_keys) or (cube_keys and len(shape) > 1):
        yield Geometry(_describe(shape), 1, lambda _: Panel("", shape))
        return
    if not source.layout.header_size:
        raise ValueError(
            f"{source.name} is a .npy file, with no trace headers to sort by. Its shape is its "
            "geometry: leave out --gather-by and --cube."
        )
    with tempfile.TemporaryFile() as file:
        table = TraceTable(file)
        yield (
            _gathers(source, gather_keys, table) if gather_keys else _cube(source, cube_keys, table)
        )


def _scan(source: TraceFile, fields: Sequence[Field]) -> Iterator[tuple[Array, list[Array]]]:
    for traces in source.layout.batches():
        headers = source.headers(traces)
        yield traces, [field.get(headers, source.layout.endian) for field in fields]


def _gathers(source: TraceFile, keys: Sequence[str], table: TraceTable) -> Geometry:
    """Sort the traces by counting, so that each gather keeps the order of the file."""
    fields, n_traces = [find_field(key) for key in keys], source.layout.n_traces
    labels, sizes = _tally(_pack(values) for _, values in _scan(source, fields))
    words = " and ".join(keys)
    if len(labels) == n_traces > 1:
        raise ValueError(
            f"In {source.name} no two traces have the same {words}, so that makes no gathers. "
            "`skseis info` shows the keys that fit."
        )
    starts = np.cumsum(sizes) - sizes
    next_places = starts.copy()
    table.allocate(n_traces)
    for traces, values in _scan(source, fields):
        gathers = np.searchsorted(labels, _pack(values))
        order = np.argsort(gathers, kind="stable")
        gathers = gathers[order]
        ranks = np.arange(len(traces)) - np.searchsorted(gathers, gathers)
        table[next_places[gathers] + ranks] = traces[order]
        np.add.at(next_places, gathers, 1)

    def panel(index: int) -> Panel:
        values = labels[index : index + 1].view(np.int32)[: len(keys)]
        name = ", ".join(f"{key} {value}" for key, value in zip(keys, values, strict=True))
        return Panel(name, (int(sizes[index]),), table, int(starts[index]))

    description = f"{counted(n_traces, 'trace')} in {counted(len(labels), 'gather')} by {words}"
    return Geometry(description, len(labels), panel)


def _pack(values: list[Array]) -> Array:
    """Join one or two 4-byte fields into one number."""
    return np.stack([values[0], values[-1]], axis=1).astype(np.int32).view(np.int64)[:, 0]


def _tally(batches: Iterable[Array]) -> tuple[Array, Array]:
    """Return the distinct values and their counts, holding little more than those at any time."""

    def merge() -> tuple[Array, Array]:
        values, counts = map(np.concatenate, zip(*tallies, strict=True))
        distinct, places = np.unique(values, return_inverse=True)
        return distinct, np.bincount(places, counts).astype(np.int64)

    tallies = []
    for batch in batches:
        tallies.append(np.unique(batch, return_counts=True))
        if len(tallies) > _BATCHES_TO_A_MERGE:
            tallies[:] = [merge()]
    return merge()


def _cube(source: TraceFile, keys: Sequence[str], table: TraceTable) -> Geometry:
    """Find the line numbers in one pass over the headers, and place the traces in a second."""
    fields, n_traces = [find_field(key) for key in keys], source.layout.n_traces
    lines = [np.empty(0, np.int64)] * 2
    for _, values in _scan(source, fields):
        lines = [np.union1d(*pair) for pair in zip(lines, values, strict=True)]
        if _EMPTIEST_CUBE * math.prod(map(len, lines)) > n_traces:
            raise _not_a_cube(source, fields, "the grid that they make is nearly empty")
    if n_traces > 1 and max(map(len, lines)) == 1:
        raise _not_a_cube(source, fields, "they are the same in every trace")
    positions = [_positions(numbers) for numbers in lines]
    shape = tuple(int(axis[-1]) + 1 for axis in positions)

    table.allocate(math.prod(shape))
    for traces, values in _scan(source, fields):
        ranks = map(np.searchsorted, lines, values)
        places = np.ravel_multi_index(tuple(map(np.take, positions, ranks)), shape)
        earlier = table[places]
        table[places] = traces
        rivals = np.where(earlier == MISSING, table[places], earlier)
        if len(clashes := np.flatnonzero(rivals != traces)):
            first, second = sorted([traces[clashes[0]] + 1, rivals[clashes[0]] + 1])
            raise _not_a_cube(source, fields, f"traces {first} and {second} have the same pair")
    n_missing = math.prod(shape) - n_traces
    missing = f" ({n_missing:,} missing)" if n_missing else ""
    return Geometry(_describe(shape) + missing, 1, lambda _: Panel("", shape, table))


def _positions(numbers: Array) -> Array:
    """Place line numbers on a grid, leaving room where whole lines are missing."""
    gaps = np.diff(numbers)
    steps = np.clip(np.rint(gaps / np.median(gaps)), 1, _WIDEST_GAP) if len(gaps) else gaps
    return np.append(0, np.cumsum(steps)).astype(np.int64)


def _not_a_cube(source: TraceFile, fields: Sequence[Field], reason: str) -> ValueError:
    return ValueError(
        f"In {source.name}, {fields[0]} and {fields[1]} do not number the inlines and crosslines "
        f"of a stacked cube: {reason}. Name others with --inline and --crossline, or use "
        "--gather-by. `skseis info` shows what fits."
    )


def _describe(shape: Shape) -> str:
    if len(shape) == 1:
        return counted(shape[0], "trace")
    return " x ".join(f"{length:,}" for length in shape) + " traces"
