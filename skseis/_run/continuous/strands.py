"""The panels of files, each with its place in absolute time."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skseis._accel.threads import batches
from skseis._checks.callers import muting
from skseis._checks.paths import PathLike
from skseis._run.continuous.spool import Spool
from skseis._run.settings import Settings
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array
from skseis.io._atomic import Stamp
from skseis.io._formats.open import open_traces
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.census import take_census
from skseis.io._survey.nulls import with_nulls
from skseis.io._survey.panels import Panel
from skseis.io._survey.parts import parts_of
from skseis.io._survey.spans import Span, may_be_continuous, span_of
from skseis.io._survey.survey import Survey, survey_of
from skseis.io._writing.part import some_traces

_BATCH = 2**20  # samples
_MOST_OPEN = 2  # files, which stay open since their other panels are read next
_ENVELOPE = 32  # pieces


@dataclass(frozen=True, eq=False, slots=True)
class Strand:
    """The `panel`-th panel of the `file`-th file. What may be a shot has an `envelope`, in dB."""

    file: int
    panel: int
    span: Span
    stamp: Stamp | None
    envelope: Array | None


class Files:
    """The `paths` of a run, or files that are open already. Warnings wait until one is written."""

    def __init__(
        self, paths: Sequence[PathLike | TraceFile], reading: dict[str, Any], settings: Settings
    ) -> None:
        self.paths, self._reading, self._settings = paths, reading, settings
        self._opened: dict[int, tuple[ExitStack, list[tuple[Survey, Panel]]]] = {}

    def look_at(self, number: int) -> tuple[float | None, list[Strand]]:
        """Return a file's sample interval, and a strand for each panel if all have a time.

        A file that cannot be read has neither. Its error comes when it is filtered.
        """
        is_arranged = self._settings.how or self._settings.gathers is not None
        with suppress(OSError, ValueError), muting(UserWarning), ExitStack() as stack:
            source, strands = self._open(number, stack), list[Strand]()
            if is_arranged or not may_be_continuous(source):
                return source.layout.dt, []
            for survey, panel in self._panels(source, stack):
                if (span := span_of(survey, panel)) is None:
                    return source.layout.dt, []
                span = replace(span, stations=tuple(map(sys.intern, span.stations)))
                envelope = _envelope(survey, panel)  # which also finds any NaN
                kept = envelope if span.may_be_shot else None
                strands.append(Strand(number, len(strands), span, source.stamp, kept))
            return source.layout.dt, strands
        return None, []

    def spool(self, strand: Strand) -> Spool:
        """Copy the samples of a strand to where any time of them can be read."""
        require_same_file(strand)
        if strand.file not in self._opened:
            if len(self._opened) >= _MOST_OPEN:
                self._opened.pop(next(iter(self._opened)))[0].close()
            with muting(UserWarning), ExitStack() as stack:
                panels = list(self._panels(self._open(strand.file, stack), stack))
                self._opened[strand.file] = stack.pop_all(), panels
        survey, panel = self._opened[strand.file][1][strand.panel]
        spool = Spool(strand.span.shape, survey.source.layout.samples.for_output.dtype)
        for rows in row_batches(spool.shape):
            spool[rows, :] = survey.read(panel, (rows,)).values
        return spool

    def panels_of(self, parts: list[TraceFile], stack: ExitStack) -> Iterator[tuple[Survey, Panel]]:
        """Yield the panels of a file's parts, in the order by which strands are numbered."""
        for part in parts:
            survey = stack.enter_context(survey_of(part, take_census(part), self._settings.how))
            yield from ((survey, panel) for panel in survey.geometry)

    def close(self) -> None:
        """Close the files that were read last."""
        while self._opened:
            self._opened.popitem()[1][0].close()

    def _panels(self, source: TraceFile, stack: ExitStack) -> Iterator[tuple[Survey, Panel]]:
        kinds = take_census(source).kinds
        parts = parts_of(with_nulls(source, kinds), kinds, is_guessed=self._settings.how is None)
        return self.panels_of(parts, stack)

    def _open(self, number: int, stack: ExitStack) -> TraceFile:
        if isinstance(path := self.paths[number], TraceFile):
            return path
        source, traces = (
            stack.enter_context(open_traces(path, **self._reading)),
            self._settings.traces,
        )
        return source if traces is None else stack.enter_context(some_traces(source, traces))


def require_same_file(strand: Strand) -> None:
    """Refuse a file that has changed since it was first looked at."""
    if strand.stamp:
        strand.stamp.require_unchanged()


def row_batches(shape: tuple[int, int]) -> list[slice]:
    """Cut a matrix into runs of rows that are small enough to hold."""
    return batches(shape[0], max(_BATCH // shape[1], 1))


def _envelope(survey: Survey, panel: Panel) -> Array:
    """Return the mean over the live traces of their level in time, in decibels."""
    piece, total, count = -(-survey.n_samples // _ENVELOPE), 0.0, 0
    for rows in row_batches((panel.shape[0], survey.n_samples)):
        values = survey.read(panel, (rows,)).values
        scale = unit_scale(values)
        powers = piece_power(values, piece, scale)[values.any(axis=-1)]
        powers = np.maximum(powers, 1e-8 * powers.max(axis=1, keepdims=True))  # for mutes
        total = total + (10 * np.log10(powers) + 20 * np.log10(scale)).sum(axis=0)
        count += len(powers)
    return np.float32(1 / max(count, 1)) * np.asarray(total, np.float32)
