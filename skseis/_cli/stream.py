"""Passing a file through a chain, in memory that does not depend on its size.

The output is first laid out in full, as the input's headers over zeros. That finds a NaN or a full
disk before the long work. Each block's tapered result is then added to it in place, so traces may
lie in any order and no overlap waits in memory.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from skseis._cli.messages import show_progress
from skseis._cli.sample import Piece, plan_blocks, read_piece, require_finite
from skseis._cli.steps import Step, apply_steps
from skseis._core.tiling import Tile, outer_product
from skseis._core.typing import Array
from skseis.io._geometry import Geometry
from skseis.io._output import Output
from skseis.io._traces import TraceFile

# Like the built-in `map`, and in its order.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@dataclass(frozen=True)
class _Share:
    """What a block adds to the output, and to the energies of the input and the removed part."""

    traces: Array
    values: Array
    energies: Array


def lay_out(source: TraceFile, output: Output, file: BinaryIO) -> TraceFile:
    """Write the input's headers over zeros, and return the new file."""
    _copy(source, output, file, "Checking", lambda traces, values: None)
    return TraceFile("the output", file, output.layout)


def write_removed(source: TraceFile, result: TraceFile, output: Output, file: BinaryIO) -> None:
    """Write the input less the result."""
    _copy(
        source, output, file, "Writing noise", lambda traces, values: values - result.read(traces)
    )


def filter_file(
    source: TraceFile, geometry: Geometry, steps: Sequence[Step], result: TraceFile, mapper: Mapper
) -> float:
    """Add the chain's output to the zeros of `result`; return the share of energy removed."""
    blocks = (
        (read_piece(source, panel, tile.slices[:-1]), tile)
        for panel in geometry
        for tile in plan_blocks(source, panel)
    )
    n_blocks = sum(len(plan_blocks(source, panel)) for panel in geometry)
    shares = mapper(partial(_filter_block, steps), blocks)
    energies = np.zeros(2)
    for share in show_progress(shares, "Filtering", n_blocks, "blocks"):
        result.add(share.traces, share.values)
        energies += share.energies
    return float(energies[1] / energies[0]) if 0 < energies[0] < math.inf else 0.0


def _filter_block(steps: Sequence[Step], block: tuple[Piece, Tile]) -> _Share:
    piece, tile = block
    result = apply_steps(steps, piece.values, piece.place)
    weights = outer_product(tile.tapers[:-1])
    energies = [
        np.vdot(weights, np.einsum("...t,...t->...", part, part, dtype=float))
        for part in (piece.values, piece.values - result)
    ]
    return _Share(piece.traces, tile.weigh(result), np.array(energies))


def _copy(
    source: TraceFile,
    output: Output,
    file: BinaryIO,
    label: str,
    new_values: Callable[[Array, Array], Array | None],
) -> None:
    file.write(output.file_header)
    for traces in show_progress(source.layout.batches(), label, source.layout.n_batches, "parts"):
        values = source.read(traces)
        require_finite(source, traces, values)
        output.append(file, traces, source.headers(traces), new_values(traces, values))
    file.write(output.trailer)
    file.flush()
