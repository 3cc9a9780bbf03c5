"""The bounded parts of a file that are learned from and drawn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skseis._blocks.plan import Blocks, box_of
from skseis._core.typing import Array, Shape
from skseis.io._geometry import Geometry, Panel
from skseis.io._traces import TraceFile, first_bad_trace

_SAMPLE_SIZE = 2**20  # in samples
_N_PIECES, _FEWEST_PIECES = 8, 4
_SHORTEST_SIDES = {1: 48, 2: 16}  # of a piece, by its number of axes other than time
_MOST_GATHER_TRACES = 500  # in a picture; more would blur steep events
_N_TRIES = 4  # places looked at for each piece, in case some are dead
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples, wrapped, never bunch up


@dataclass(frozen=True)
class Piece:
    """A box of neighbouring traces: their indices in the file, their samples, and a name."""

    traces: Array
    values: Array
    place: str

    @property
    def live_share(self) -> float:
        return float(self.values.any(axis=-1).mean())


def read_piece(source: TraceFile, panel: Panel, slices: tuple[slice, ...]) -> Piece:
    """Read a box of a panel, in the precision of the output."""
    traces = panel.traces(slices)
    values = source.read(traces).astype(source.layout.samples.for_output.dtype, copy=False)
    require_finite(source, traces, values)
    return Piece(traces, values, f"the gather with {panel.name}" if panel.name else source.name)


def require_finite(source: TraceFile, traces: Array, values: Array) -> None:
    """Refuse NaN and infinity, by the number of the trace."""
    if fault := first_bad_trace(values, traces):
        raise ValueError(
            f"In {source.name}, {fault}. Repair or mute such traces first; skseis.io.read returns "
            "them as they are."
        )


def plan_blocks(source: TraceFile, panel: Panel) -> Blocks:
    """Cut a panel into blocks. A gather stays whole, unless it is huge."""
    shape = (*panel.shape, source.layout.n_samples)
    return Blocks.plan(shape, panel.shape if panel.name and math.prod(shape) < 2**24 else "auto")


def learning_sample(source: TraceFile, geometry: Geometry, whole_blocks: bool) -> list[Piece]:
    """Return pieces from across the file, or all of a small file.

    With `whole_blocks`, each is what a method that refits would be given.
    """
    layout = source.layout
    n_places = max(layout.n_traces, math.prod(geometry.panel(0).shape))  # a cube may have holes
    if n_places * layout.n_samples <= _SAMPLE_SIZE:
        pieces = [read_piece(source, p, _box(p.shape, p.shape, 0.5)) for p in geometry]
        return [piece for piece in pieces if piece.live_share] or pieces[:1]

    def piece_at(position: float, offset: float) -> Piece:
        panel = geometry.panel(int(position * geometry.n_panels))
        if whole_blocks:
            size = plan_blocks(source, panel).block_shape
        else:
            size = _piece_shape(_SAMPLE_SIZE // _N_PIECES // layout.n_samples, panel.shape)
        along = position if geometry.n_panels == 1 else offset
        return read_piece(source, panel, _box(panel.shape, size, along, offset))

    first = piece_at(0.5, 0.5)
    n_pieces = max(_SAMPLE_SIZE // first.values.size, 2 if whole_blocks else _FEWEST_PIECES)
    n_pieces = max(min(n_pieces, 8 * _N_PIECES, n_places // first.traces.size), 1)
    pieces = []
    for index in range(n_pieces):
        tries = (
            piece_at((index + _spread(attempt)) / n_pieces, _spread(index * _N_TRIES + attempt))
            for attempt in range(_N_TRIES)
        )
        pieces.append(_liveliest(tries))
    return [piece for piece in pieces if piece.live_share] or [_first_live(source, geometry, first)]


def excerpt(source: TraceFile, geometry: Geometry) -> Array:
    """Return the indices of the traces to draw: the middle of a line or cube, or a few gathers."""
    n_traces = _SAMPLE_SIZE // source.layout.n_samples
    if geometry.n_panels > 1:
        fold = source.layout.n_traces // geometry.n_panels
        count = int(np.clip(min(n_traces, _MOST_GATHER_TRACES) // fold, 1, geometry.n_panels))
        chosen = ((np.arange(count) + 0.5) * geometry.n_panels / count).astype(int)
        panels = map(geometry.panel, chosen.tolist())
        return np.concatenate(
            [p.traces(_box(p.shape, _piece_shape(n_traces, p.shape), 0.5)) for p in panels]
        )
    panel = geometry.panel(0)
    size = _piece_shape(n_traces * len(panel.shape) ** 2, panel.shape)
    boxes = (_box(panel.shape, size, _spread(i), _spread(2 * i)) for i in range(2 * _N_TRIES))
    return _liveliest(read_piece(source, panel, box) for box in boxes).traces


def join(arrays: list[Array]) -> Array:
    """Lay pieces side by side, with a dead trace or inline between so that none spans two."""
    gap = np.zeros_like(arrays[0][:1])
    return np.concatenate([part for array in arrays for part in (gap, array)][1:])


def _piece_shape(n_traces: int, lengths: Shape) -> Shape:
    shortest = _SHORTEST_SIDES.get(len(lengths), 6)
    return box_of(max(n_traces, shortest ** len(lengths)), lengths)


def _box(lengths: Shape, size: Shape, along: float, across: float = 0.5) -> tuple[slice, ...]:
    """Centre a box at a share of the way `along` the first axis and `across` the others."""
    shares = [along, *[across] * (len(lengths) - 1)]
    starts = np.clip(
        np.multiply(shares, lengths) - np.divide(size, 2), 0, np.subtract(lengths, size)
    )
    return tuple(slice(int(start), int(start) + n) for start, n in zip(starts, size, strict=True))


def _spread(index: int) -> float:
    return (0.5 + index * _GOLDEN_RATIO) % 1


def _liveliest(pieces: Iterator[Piece]) -> Piece:
    """Return the first piece that is mostly live, or else the most live."""
    best = next(pieces)
    while best.live_share < 0.75 and (piece := next(pieces, None)):
        best = max(best, piece, key=lambda candidate: candidate.live_share)
    return best


def _first_live(source: TraceFile, geometry: Geometry, otherwise: Piece) -> Piece:
    """Search a file that is nearly all dead traces."""
    for panel in geometry:
        for tile in plan_blocks(source, panel):
            if (piece := read_piece(source, panel, tile.slices[:-1])).live_share:
                return piece
    return otherwise
