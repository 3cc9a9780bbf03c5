"""A part of a file as a file of its own, for a quick trial."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import cache, partial

import numpy as np

from skseis._typing import Array
from skseis.io._formats.file_header import with_trace_count
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.census import take_census
from skseis.io._survey.gathers import gather_labels, labels_of
from skseis.io._survey.geometry import require_headers
from skseis.io._words import counted
from skseis.io._writing.writer import require_usable


@contextmanager
def some_traces(source: TraceFile, part: slice) -> Iterator[TraceFile]:
    """Yield a file of a run of traces. Of a .npy array it is a run along the first axis."""
    length, *others = source.layout.shape[:-1] or (1,)
    chosen = _chosen(part, length, "traces", "section" if others else "trace", source)
    first, last = (index * math.prod(others) for index in (chosen.start, chosen.stop))
    with _copy(source, partial(source.layout.batches, first, last), others) as copy:
        yield copy


@contextmanager
def some_gathers(source: TraceFile, keys: Sequence[str], part: slice) -> Iterator[TraceFile]:
    """Yield a file of a run of gathers, counted in the order of their keys."""
    require_headers(source)
    labels, _ = gather_labels(source, keys)
    chosen = labels[_chosen(part, len(labels), "gathers", "gather", source)]

    def batches() -> Iterator[Array]:
        return (t[np.isin(labels_of(source, t, keys), chosen)] for t in source.layout.batches())

    with _copy(source, batches) as copy:
        yield copy


def _chosen(part: slice, length: int, name: str, noun: str, source: TraceFile) -> slice:
    if not isinstance(part, slice) or part.step not in (None, 1):
        raise ValueError(
            f"{name}={part!r} is not valid: pass a slice with no step, as in slice(9)."
        )
    first, last, _ = part.indices(length)
    if first >= last:
        raise ValueError(
            f"{source.name} has {counted(length, noun)}, and none is in the range asked for."
        )
    return slice(first, last)


def _copy(
    source: TraceFile, batches: Callable[[], Iterator[Array]], other_axes: Sequence[int] = ()
) -> AbstractContextManager[TraceFile]:
    records = map(source.records, filter(len, batches()))
    return temporary_copy(source, records, filter(len, batches()), other_axes)


@contextmanager
def temporary_copy(
    source: TraceFile,
    batches: Iterable[Array],
    origins: Iterable[Array],
    other_axes: Sequence[int] = (),
) -> Iterator[TraceFile]:
    """Yield a file like `source` that holds these `batches` of records.

    `origins` are batches of their indices in `source`. If the work on the copy is refused, a bad
    trace is named by its number there, which is the one that the user can look up.
    """
    with tempfile.TemporaryFile() as file:
        file.seek(source.layout.start)
        count = 0
        for records in batches:
            file.write(records.data)
            count += len(records)
        file.write(source.trailer)
        shape = (count // math.prod(other_axes), *other_axes, source.layout.n_samples)
        layout = replace(source.layout, shape=shape, fortran_order=False)
        file.seek(0)
        if layout.format == "SEG-Y":
            file.write(with_trace_count(source.file_header, layout))
        file.flush()
        copy = TraceFile(source.name, file, layout, **source.facts)
        try:
            yield copy
        except ValueError:
            kinds = cache(lambda: take_census(copy).kinds)
            for traces in origins:
                if not np.isfinite(source.read(traces)).all():
                    require_usable(source, kinds(), traces)
            raise
