"""The files of one run, in an order that lets each record be streamed from its start to its end."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from skseis._accel.threads import progress
from skseis._checks.axes import is_same_rate
from skseis._checks.callers import warn
from skseis._checks.paths import PathLike
from skseis._run.continuous.joining import Chain, join
from skseis._run.continuous.record import Record, Removed, measures_blind
from skseis._run.continuous.samples import Samples
from skseis._run.continuous.strands import Files, require_same_file, row_batches
from skseis._run.continuous.windows import longest_shot
from skseis._run.learning import Grid, Trial
from skseis._run.settings import Settings
from skseis._run.steps import at_rate, make_steps
from skseis._run.stream import count_block
from skseis._run.tally import Removal, Tally
from skseis._run.workers import Workers
from skseis._traces.amplitudes import muted_samples
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.panels import Panel
from skseis.io._survey.survey import Survey
from skseis.io._writing.writer import Writer

_OF_SHOTS = ("ground roll", "multiples", "gaps")
_LONG_RECORD = 2**15  # samples: a longer file is cut in time even if no other joins it


class _Place(NamedTuple):
    """A strand, as the `number`-th of its `chain`."""

    chain: Chain
    number: int


class Series:
    """Looks at every file once, and then yields each as a `Member`. Close it afterwards."""

    def __init__(
        self, paths: Sequence[PathLike | TraceFile], reading: dict[str, Any], settings: Settings
    ) -> None:
        self.files = Files(paths, reading, settings)
        self._asked, self._verbose = settings.workers, settings.verbose
        self._records: dict[Chain, Record | ValueError] = {}
        self._workers: Workers | None = None
        self._stack = ExitStack()
        self._stack.callback(self.files.close)
        numbers = progress(range(len(paths)), "Reading times", settings.verbose)
        seen = [self.files.look_at(number) for number in numbers]
        rates = [dt for dt, _ in seen if dt]
        self.has_one_rate = all(is_same_rate(dt, rates[0]) for dt in rates)
        self._places: dict[int, list[_Place]] = defaultdict(list)
        self._groups = DisjointSet(range(len(paths)))
        for chain in join((strand for _, strands in seen for strand in strands), self.files):
            for number, strand in enumerate(chain.strands):
                self._places[strand.file].append(_Place(chain, number))
                self._groups.merge(strand.file, chain.strands[0].file)
        self._n_left = {
            chain: len(chain.strands) for own in self._places.values() for chain, _ in own
        }

    def __iter__(self) -> Iterator["Member"]:
        """Keep the given order, but bring the files of one record together, in order of time."""
        for group in sorted(self._groups.subsets(), key=min):
            for number in sorted(group, key=self._start) if len(group) > 1 else group:
                own = self._places.pop(number, [])
                own.sort(key=lambda place: place.chain.strands[place.number].panel)
                is_open = isinstance(self.files.paths[number], TraceFile)
                yield Member(self, number, own if len(group) > 1 or is_open else [])
                for place in own:
                    self._release(place)

    def close(self) -> None:
        """Stop what is under way."""
        for record in self._records.values():
            if isinstance(record, Record):
                record.close()
        self._stack.close()

    def record_of(self, chain: Chain, estimator: Any, grid: Grid, name: str) -> Record:
        """Return the record of a chain, which learns when its first file asks for it."""
        self._workers = self._workers or self._stack.enter_context(self._asked.connected())
        if chain not in self._records:
            try:
                samples = Samples(chain, self.files)
                made = Record(samples, estimator, grid, self._workers, name, self._verbose)
                self._records[chain] = made
            except ValueError as error:  # kept, or each file would read the whole record again
                self._records[chain] = error
        if isinstance(record := self._records[chain], ValueError):
            raise record
        return record

    def _start(self, number: int) -> tuple[int, int]:
        return min(chain.strands[i].span.start for chain, i in self._places[number]), number

    def _release(self, place: _Place) -> None:
        self._n_left[place.chain] -= 1
        record = self._records.get(place.chain)
        if isinstance(record, Record):
            record.release(place.number)
            if not self._n_left[place.chain]:
                record.close()
                del self._records[place.chain]


@dataclass(frozen=True)
class Member:
    """The `number`-th file of a series, and the `places` of its panels if it is in a record."""

    series: Series
    number: int
    places: list[_Place]

    def __str__(self) -> str:
        chain, number = max(self.places, key=lambda place: len(place.chain.strands))
        files = dict.fromkeys(strand.file for strand in chain.strands)
        seconds = chain.n_samples * chain.strands[number].span.dt
        place = list(files).index(self.number) + 1
        if len(files) == 1:
            return "filtered in windows of time"
        return f"file {place:,} of {len(files):,} in a record of {seconds:,.6g} s"

    def filter(
        self,
        estimator: Any,
        parts: list[TraceFile],
        result: TraceFile,
        grid: Grid,
        tally: Tally,
        stack: ExitStack,
    ) -> tuple[Survey, Any, list[Trial]]:
        """Write the file's share of its records. Return its main part, and what ran on that."""
        require_same_file(self.places[0].chain.strands[self.places[0].number])
        outcomes: list[tuple[Survey, Any, list[Trial]]] = []
        description = parts[0].description
        has_one_rate = not description or description.has_one_rate
        panels = self.series.files.panels_of(parts, stack)
        for (survey, panel), (chain, number) in zip(panels, self.places, strict=True):
            part = survey.source
            own = estimator if has_one_rate else at_rate(estimator, part.layout.dt)
            try:
                record = self.series.record_of(chain, own, grid, f"the record of {part.name}")
            except ValueError as error:
                if not outcomes:
                    raise
                warn(f"{part.name} passed through: {error}")
                tally.pass_through(part.name)
                continue
            writer = Writer(survey, part.same_part_of(result))
            _write(record.removed_from(number), writer, panel, tally)
            outcomes.append((survey, record.estimator, record.trials))
        return outcomes[0]


def as_continuous(
    member: Member | None, source: TraceFile, estimator: Any, settings: Settings, stack: ExitStack
) -> Member | None:
    """Return the file as a part of a continuous record, or as a long one; or else None."""
    is_joined = bool(member and member.places)
    if not (is_joined or _is_long(source, estimator)):
        return None
    if _is_for_shots(estimator):
        if is_joined:
            warn(
                "Some files follow one another in time, but each is filtered alone, since the "
                "method counts time from a shot or fills traces."
            )
        return None
    if is_joined:
        return member
    series = stack.enter_context(closing(Series([source], {}, settings)))
    alone = next(iter(series))
    return alone if alone.places else None


def _write(removed: Removed, writer: Writer, panel: Panel, tally: Tally) -> None:
    """Take the removed part from a panel, and count that as one block."""
    survey, removals = writer.survey, []
    for rows in row_batches(removed.values.shape):
        piece = survey.read(panel, (rows,))
        before, ones = piece.values, np.ones(len(piece.values))
        taken = removed.values[rows, :] + removed.constants[rows, None].astype(before.dtype)
        after = before - (taken * ~muted_samples(before)).astype(before.dtype)
        writer.blend(piece.traces, after, ones)
        removals.append(Removal.between(before, after, ones))
    removal = Removal(
        np.sum([each.energies for each in removals], axis=0),
        np.concatenate([each.ratios for each in removals]),
        np.sum([each.gained for each in removals], axis=0),
    )
    count_block(removed.report(panel.traces(), piece.place, removal), survey, tally)


def _is_long(source: TraceFile, estimator: Any) -> bool:
    """Tell whether a file must be cut in time, or has the room to show its ambient noise."""
    description, n_samples = source.description, source.layout.n_samples
    if not description or n_samples > _LONG_RECORD:
        return bool(description)
    if description.format == "SEG-2" or n_samples <= longest_shot(bool(description.stations)):
        return False
    _, steps = make_steps(estimator)
    return all(step.learns for step in steps) and any(map(measures_blind, steps))


def _is_for_shots(estimator: Any) -> bool:
    _, steps = make_steps(estimator)
    settings = [
        (path.rpartition("__")[2], value)
        for step in steps
        for path, value in step.estimator.get_params().items()
    ]
    is_gated = any(step.blends for step in steps)
    return any(step.traits.removes in _OF_SHOTS for step in steps) or any(
        isinstance(value, slice)
        or (name == "kind" and value in ("land", "stack"))
        or (is_gated and name in ("start", "end", "velocity") and value is not None)
        for name, value in settings
    )
