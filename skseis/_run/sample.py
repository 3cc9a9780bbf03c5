"""The bounded parts of a file that are learned from and drawn."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from skseis._run.plan import Blocks, box_of
from skseis._run.steps import Step
from skseis._traces.piece import Piece
from skseis._typing import Array, Shape
from skseis.io._survey.panels import Panel
from skseis.io._survey.survey import Survey

_LARGEST_WHOLE_GATHER = 2**24  # in samples
_SAMPLE_SIZE = 2**20  # in samples
# Denoisers measure each block anew, so narrower pieces serve them. Fewer pieces would miss strata.
_DENOISERS_SHARE = 1 / 2
_N_PIECES, _FEWEST_PIECES = 8, 4
_SHORTEST_SIDES = {1: 48, 2: 16}  # of a piece, by its number of axes other than time
_MOST_GATHER_TRACES = 500  # in a picture; more would blur steep events
_N_TRIES = 4  # places looked at for each piece, in case some are dead
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples, wrapped, never bunch up


def plan_blocks(survey: Survey, panel: Panel, steps: Sequence[Step] = ()) -> Blocks:
    """Cut a panel into blocks. A gather stays whole, unless it is huge."""
    shape = (*panel.shape, survey.n_samples)
    is_whole = panel.is_gather and math.prod(shape) < _LARGEST_WHOLE_GATHER
    n_whole_axes = max((step.traits.n_whole_axes for step in steps if not step.refits), default=1)
    fills = any(step.traits.fills_dead_traces for step in steps)
    return Blocks.plan(shape, panel.shape if is_whole else "auto", "auto", n_whole_axes, fills)


def learning_sample(survey: Survey, steps: Sequence[Step]) -> list[Piece]:
    """Return pieces from across the file, or all of a small file.

    If a step refits, each is what that step would be given.
    """
    geometry, whole_blocks = survey.geometry, any(step.refits for step in steps)
    # A cube may have holes.
    n_places = max(survey.source.layout.n_traces, math.prod(geometry.panel_at(0).shape))
    if n_places * survey.n_samples <= _SAMPLE_SIZE:
        pieces = [survey.read(panel) for panel in geometry]
        return [piece for piece in pieces if piece.live_share] or pieces[:1]

    learners = [step for step in steps if step.learns and not step.inspects]
    is_quick = learners and all(step.measures_noise for step in learners)
    total = int(_SAMPLE_SIZE * (_DENOISERS_SHARE if is_quick else 1))

    def piece_at(position: float, offset: float) -> Piece:
        panel = geometry.panel_at(position)
        if whole_blocks:
            size = plan_blocks(survey, panel).block_shape
        else:
            size = _piece_shape(total // _N_PIECES // survey.n_samples, panel.shape)
        along = position if geometry.n_groups == 1 and not panel.is_gather else offset
        return survey.read(panel, _box(panel.shape, size, along, offset))

    first = piece_at(0.5, 0.5)
    n_pieces = max(total // first.values.size, min(_SAMPLE_SIZE // first.values.size, _N_PIECES))
    n_pieces = max(n_pieces, 2 if whole_blocks else _FEWEST_PIECES)
    n_pieces = max(min(n_pieces, 8 * _N_PIECES, n_places // first.traces.size), 1)
    pieces = []
    for index in range(n_pieces):
        tries = (
            piece_at((index + spread(attempt)) / n_pieces, spread(index * _N_TRIES + attempt))
            for attempt in range(_N_TRIES)
        )
        pieces.append(_liveliest(tries))
    return [piece for piece in pieces if piece.live_share] or [_first_live(survey, first)]


def excerpt_traces(survey: Survey) -> Array:
    """Return the indices of the traces to draw: the middle of a line or cube, or a few gathers."""
    geometry, layout = survey.geometry, survey.source.layout
    n_traces, panel = _SAMPLE_SIZE // layout.n_samples, geometry.panel_at(0.5)
    if panel.is_gather:
        fold = layout.n_traces // geometry.n_groups
        count = int(np.clip(min(n_traces, _MOST_GATHER_TRACES) // fold, 1, geometry.n_groups))
        chosen = ((np.arange(count) + 0.5) * geometry.n_groups / count).astype(int)
        panels = [part for index in chosen.tolist() for part in geometry.group(index)] or [panel]
        return np.concatenate([part.traces() for part in panels])[
            : max(n_traces, _MOST_GATHER_TRACES)
        ]
    size = _piece_shape(n_traces * len(panel.shape) ** 2, panel.shape)
    boxes = (_box(panel.shape, size, spread(i), spread(2 * i)) for i in range(2 * _N_TRIES))
    return _liveliest(survey.read(panel, box) for box in boxes).traces


def header_numbers(survey: Survey, traces: Array) -> dict[str, Array]:
    """Return the header fields that number some traces: the geometry's keys, and then others."""
    if not survey.source.layout.header_size:
        return {}
    fields = survey.source.fields(traces.ravel().clip(0), (*survey.geometry.keys, "tracf", "cdp"))
    return {key: values.reshape(traces.shape) for key, values in fields.items()}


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


def spread(index: int) -> float:
    """Return places from 0 to 1, of which any leading run is evenly spread."""
    return (0.5 + index * _GOLDEN_RATIO) % 1


def _liveliest(pieces: Iterator[Piece]) -> Piece:
    """Return the first piece that is mostly live, or else the most live."""
    best = next(pieces)
    while best.live_share < 0.75 and (piece := next(pieces, None)):
        best = max(best, piece, key=lambda candidate: candidate.live_share)
    return best


def _first_live(survey: Survey, otherwise: Piece) -> Piece:
    """Search a file that is nearly all dead traces."""
    for panel in survey.geometry:
        for block in plan_blocks(survey, panel):
            if (piece := survey.read(panel, block.tile.slices[:-1])).live_share:
                return piece
    return otherwise
