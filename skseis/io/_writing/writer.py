"""Writing the result of a run, block by block.

The output starts as a full copy of the input. That finds a NaN or a full disk before the long work,
and whatever is never filtered is already right. Blocks are then blended into it in place, so traces
may lie in any order and no overlap waits in memory.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import BinaryIO, TypeAlias

import numpy as np

from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._signal.tiling import blend
from skseis._typing import Array
from skseis.io._atomic import replacing
from skseis.io._formats.codes import SEISMIC, TraceKinds
from skseis.io._formats.headers import TRACE_CODE
from skseis.io._formats.traces import MISSING, TraceFile, require_finite
from skseis.io._records.formats import NativeFile
from skseis.io._survey.survey import Survey
from skseis.io._writing.filled import dead_traces, filled_headers
from skseis.io._writing.output import Output, native_file, plan_output

# Shows a bar, given the items, a label and their number.
Progress: TypeAlias = Callable[[Iterable[Array], str, int], Iterable[Array]]


@dataclass(frozen=True)
class Target:
    """A file that is to be written, and its plan."""

    path: PathLike
    output: Output
    native: NativeFile | None = None  # if so, `output` is a temporary file of its samples

    def __str__(self) -> str:
        return str(self.native or self.output.layout)


def plan_target(path: PathLike, source: TraceFile, history: str = "") -> Target:
    """Choose the format of an output, and refuse one that cannot hold the traces."""
    layout, description = source.layout, source.description
    if description:
        rows = source.rows(source.headers(np.arange(layout.n_traces)))
        if native := native_file(path, description, rows):
            if history:
                warn(f"{path} has no text header, so no history is written.")
            return Target(path, plan_output("samples.npy", layout), native)
    return Target(
        path,
        plan_output(
            path,
            layout,
            source.file_header,
            source.trailer,
            history=history,
            description=description,
        ),
    )


@dataclass(frozen=True)
class Writer:
    """The output of a survey while it is being filtered."""

    survey: Survey
    result: TraceFile

    def blend(self, traces: Array, values: Array, shares: Array, fill: bool = False) -> None:
        """Mix a filtered piece into the output, where each trace gets its share of it."""
        source, kinds = self.survey.source, self.survey.census.kinds
        headers = filled_headers(source, kinds, traces, values) if fill else None
        traces, values = self.survey.as_stored(traces, values, headers)
        present, layout = traces != MISSING, self.result.layout
        if fill:  # a gap at the edge of this piece is left to a piece that sees across it
            present &= values.any(axis=-1)
        if not present.any():
            return
        traces, values, shares = traces[present], values[present], shares[present]
        records = self.result.records(traces)
        begun = shares < 1
        if fill and begun.any():
            begun &= ~dead_traces(replace(self.result, **source.facts), kinds, records)
        if begun.any():
            values[begun] = blend(self.result.decode(records[begun]), values[begun], shares[begun])
        records[:, layout.header_size :] = layout.samples.encode(values, layout.endian)
        if headers is not None and layout.header_size:
            if headers.size:  # only what was blank, since the output may have mended other bytes
                is_set = headers[present.ravel()] != source.headers(traces)
                np.copyto(records[:, : layout.header_size], headers[present.ravel()], where=is_set)
            codes = TRACE_CODE.get(records, layout.endian)
            codes[kinds.is_dead(codes)] = kinds.live[0] if kinds.live else SEISMIC
            TRACE_CODE.put(records, layout.endian, codes)
        self.result.replace_records(traces, records)


@contextmanager
def writing(
    source: TraceFile, kinds: TraceKinds, target: Target, removed: Target | None, progress: Progress
) -> Iterator[TraceFile]:
    """Yield a copy to write into. If all goes well, it and the removed part take their names."""
    with ExitStack() as stack:
        file = stack.enter_context(_opened(target))
        _copy(source, kinds, target.output, file, progress, "Checking", lambda _, values: values)
        result = TraceFile("the output", file, target.output.layout)
        yield result
        file.flush()

        def difference(traces: Array, values: Array) -> Array:
            is_known = np.isfinite(values)
            return np.subtract(values, result.read(traces), np.zeros_like(values), where=is_known)

        if removed is not None:
            file = stack.enter_context(_opened(removed))
            _copy(source, kinds, removed.output, file, progress, "Writing noise", difference)
        source.require_unchanged()


def require_usable(source: TraceFile, kinds: TraceKinds, traces: Array) -> None:
    """Refuse NaN and infinity, except as the null value or in traces that are not filtered."""
    layout, values = source.layout, source.read(traces)
    unused = source.is_null(values)
    if kinds.live and layout.samples.kind != "ibm":  # which could not be written back
        codes = TRACE_CODE.get(source.headers(traces), layout.endian)
        unused |= ((kinds.of(codes) < 0) | kinds.is_dead(codes))[:, None]
    require_finite(source, traces, np.where(unused, 0, values))


@contextmanager
def _opened(target: Target) -> Iterator[BinaryIO]:
    if not (native := target.native):
        with replacing(target.path) as file:
            yield file
        return
    with tempfile.TemporaryFile() as samples:
        yield samples
        result = TraceFile("the output", samples, target.output.layout)
        native.write(lambda rows: result.read(np.searchsorted(native.rows, rows)))


def _copy(
    source: TraceFile,
    kinds: TraceKinds,
    output: Output,
    file: BinaryIO,
    progress: Progress,
    label: str,
    new_values: Callable[[Array, Array], Array],
) -> None:
    layout = source.layout
    file.write(output.file_header)
    for traces in progress(layout.batches(), label, layout.n_batches):
        records = source.records(traces)
        headers, values = records[:, : layout.header_size], source.decode(records)
        if not np.isfinite(values).all():
            require_usable(source, kinds, traces)
        output.append(file, traces, headers, new_values(traces, values))
    output.finish(file)
