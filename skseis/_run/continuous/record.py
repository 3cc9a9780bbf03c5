"""Filtering one record, window by window, only as far as the file that is being written needs."""

import heapq
from collections.abc import Generator, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from skseis._checks.callers import Remark
from skseis._findings import Findings
from skseis._run.continuous.activity import Activity
from skseis._run.continuous.baseline import AboutTrends, blocks_dc, removes_bias
from skseis._run.continuous.samples import Samples
from skseis._run.continuous.spool import Spool
from skseis._run.continuous.windows import Windows, is_short, piece_length
from skseis._run.learning import Grid, learn
from skseis._run.plan import Block, Blocks
from skseis._run.sample import spread
from skseis._run.steps import Step, make_steps
from skseis._run.stream import Filtered, filter_block
from skseis._run.tally import Leakage, Removal
from skseis._run.workers import Workers
from skseis._traces.piece import Piece
from skseis._typing import Array
from skseis.noise._ambient.model import QuietTimes

_SAMPLE_SIZE = 2**20  # samples to learn from
_FEWEST_CHANNELS, _MOST_PIECES = 48, 8  # of that sample
_SHORTEST_WINDOW = 32  # samples
_HEED_QUIET = ("random", "swell", "hum", "coherent")


@dataclass
class Removed:
    """What the windows so far took from a strand, and what they reported."""

    values: Spool
    constants: Array  # taken from each row besides
    leakages: dict[str, list[Leakage]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    findings: Findings = field(default_factory=dict)
    likenesses: tuple[float, ...] = ()
    warnings: tuple[Remark, ...] = ()
    shares: list[dict[str, float]] = field(default_factory=list)  # of the findings of each window

    def note(self, done: Filtered, own_rows: dict[int, int]) -> None:
        """Add the report of a window, some of whose rows are these of the strand."""
        self.shares.append({name: finding.share for name, finding in done.findings.items()})
        self.refusals |= done.refusals
        self.likenesses = tuple(sorted((*self.likenesses, *done.likenesses))[-1:])
        self.warnings = tuple(dict.fromkeys((*self.warnings, *done.warnings)))
        for name, leakage in done.leakages.items():
            self.leakages.setdefault(name, []).append(leakage)
        for name, finding in done.findings.items():
            known = self.findings.get(name, replace(finding, traces=()))
            traces = {*known.traces, *(own_rows[row] for row in finding.traces if row in own_rows)}
            worst = max(known, finding, key=lambda each: each.share)
            self.findings[name] = replace(worst, traces=tuple(sorted(traces)))

    def report(self, traces: Array, place: str, removal: Removal) -> Filtered:
        """Return the account of the strand as that of one block, with no samples."""
        leakages = {
            name: Leakage(*np.mean([(one.share, one.coherence) for one in each], axis=0).tolist())
            for name, each in self.leakages.items()
        }
        findings = {
            name: replace(worst, share=float(np.mean([each.get(name, 0) for each in self.shares])))
            for name, worst in self.findings.items()
        }
        found = self.refusals, findings, self.likenesses, self.warnings
        return Filtered(traces, np.zeros(0), np.zeros(0), place, removal, leakages, *found)


class Record:
    """A chain of steps that has learned from a record, and runs along it on demand."""

    def __init__(
        self,
        samples: Samples,
        estimator: Any,
        grid: Grid,
        workers: Workers,
        name: str,
        verbose: bool,
    ) -> None:
        self._samples, self._name = samples, name
        self.estimator, self._steps = make_steps(estimator)
        kinds = {"" if step.blends else step.traits.removes for step in self._steps}
        # A gate must keep its samples as they are, and what others make of a constant is unknown.
        samples.is_levelled = not kinds & {"", "wavelet"}
        self._plan(verbose)
        if samples.is_levelled:
            samples.settle()
        self.trials = learn(self._steps, pieces := self._learning_sample(), grid, verbose)
        for step in self._steps:
            # A stage that makes up for the lack of a quiet time is not needed where the record has
            # one.
            if (
                self._shows_noise
                and step.learns
                and step.whole
                and hasattr(step.estimator, "is_needed")
            ):
                step.estimator.set_params(is_needed=False)
        self._blocks_dc = samples.is_levelled and blocks_dc(self._steps, self._windows.length)
        self._removes_bias = samples.baseline.has_bias and removes_bias(self._steps, pieces[0])
        size = self._blocks.block_shape[0] * self._windows.length
        self._mapper = workers.mapper(self._steps, self._windows.count * len(self._blocks), size)
        self._waiting = set(range(len(samples.chain.strands)))
        self._removed: dict[int, Removed] = {}
        self._stream: Generator[int, None, None] | None = None
        self._n_done = 0  # samples, before which no window is still to come

    def removed_from(self, number: int) -> Removed:
        """Filter up to the end of a strand, and return what was taken from it."""
        chain = self._samples.chain
        if self._stream is None:  # at first, or after an error
            self._n_done, self._removed = 0, {}
            self._stream = self._run(self._windows.first_with(chain.firsts[min(self._waiting)]))
        try:
            while self._n_done < chain.firsts[number] + chain.strands[number].span.shape[1]:
                self._n_done = next(self._stream)
        except BaseException:
            self.close()
            raise
        return self._removed[number]

    def release(self, number: int) -> None:
        """Forget a strand, whose file has been written or has failed."""
        self._waiting.discard(number)
        self._removed.pop(number, None)

    def close(self) -> None:
        """Stop the windows that are under way."""
        if self._stream is not None:
            self._stream.close()
        self._stream = None

    @property
    def _shows_noise(self) -> bool:
        return self._activity is not None and self._activity.shows_noise

    def _plan(self, verbose: bool) -> None:
        samples, steps = self._samples, self._steps
        n_channels, n_samples = samples.shape
        lengths = (getattr(s.estimator, "n_features_in_", None) for s in steps if not s.learns)
        length = next(filter(None, lengths), None)
        if length and length < _SHORTEST_WINDOW:
            raise ValueError(
                f"The estimator was fitted on traces of {length} samples, too few for the windows "
                f"of a continuous record: fit it on at least {_SHORTEST_WINDOW}, or not at all."
            )
        piece, self._activity, starts_loud = piece_length(samples.dt, length), None, False
        heeds_quiet = any(step.traits.removes in _HEED_QUIET for step in steps)
        if heeds_quiet and not is_short(n_samples, piece, length, samples.are_stations):
            self._activity = Activity(samples, piece, verbose)
            starts_loud = (
                self._shows_noise and self._activity.nearest_quiet(slice(0, n_channels), 0) > 0
            )
        self._windows = Windows.plan(n_samples, piece, length, starts_loud)
        n_whole = max((step.traits.n_whole_axes for step in steps if not step.refits), default=1)
        self._blocks = Blocks.plan((n_channels, self._windows.length), n_whole_axes=n_whole)

    def _about_trends(self, step: Step) -> Step:
        if step.traits.removes != "random":
            return step
        is_blind = measures_blind(step) and self._samples.are_stations and not self._shows_noise
        is_coda = is_blind and self._activity is not None and self._activity.is_fading
        return AboutTrends(**vars(step), keeps_microseism=is_blind, keeps_coda=is_coda)

    def _constants(self, number: int) -> Array:
        baseline = self._samples.baseline
        biases = self._removes_bias * baseline.biases(number)
        constants = baseline.levels(number) if self._blocks_dc else biases
        return constants[self._samples.channels_of(number)]

    def _read(self, index: int, rows: slice) -> tuple[Piece, QuietTimes | None]:
        return self._windows.read(index, rows, self._samples, self._activity, self._name)

    def _learning_sample(self) -> list[Piece]:
        """Return the channels and windows that hold most signal, or else some from all over."""
        windows, n_channels = self._windows, self._samples.shape[0]
        width = max(_SAMPLE_SIZE // (windows.length * windows.count), _FEWEST_CHANNELS)
        if any(step.refits or step.traits.n_whole_axes > 1 for step in self._steps):
            width = self._blocks.block_shape[0]
        width = min(width, n_channels)
        boxes = (
            (index, slice(first, first + width))
            for index in range(windows.count)
            for first in range(n_channels % width // 2, n_channels - width + 1, width)
        )

        def interest(numbered: tuple[int, tuple[int, slice]]) -> float:
            number, (index, rows) = numbered
            chance, first = spread(number), windows.start(index)
            if self._activity is None:
                return chance
            excess = self._activity.excess(rows, first, first + windows.length)
            return float(np.nan_to_num(excess).mean()) + chance / 10

        count = min(max(_SAMPLE_SIZE // (width * windows.length), 1), _MOST_PIECES)
        chosen = sorted(heapq.nlargest(count, enumerate(boxes), key=interest))
        pieces = [self._read(*box)[0] for _, box in chosen]
        return [piece for piece in pieces if piece.live_share] or pieces[:1]

    def _run(self, first_window: int) -> Generator[int, None, None]:
        """Filter the windows from one on, and yield after each how many samples are complete."""
        windows, blocks = self._windows, list(self._blocks)
        indices = range(first_window, windows.count)
        work = (
            (*self._read(index, block.tile.slices[0]), block)
            for index in indices
            for block in blocks
        )
        steps = self._steps
        if self._samples.is_levelled:
            steps = [self._about_trends(step) for step in steps]
        if self._activity and not self._activity.has_event:  # so no rise of the noise is an arrival
            steps = [_with_noise(step, "incoherent") for step in steps]
        results: Iterator[Filtered] = self._mapper(partial(_filter_window, steps), work)
        for index in indices:
            first, weights = windows.weighed(index)
            for block in blocks:
                self._add(next(results), block, first, weights)
            is_last = index == windows.count - 1
            yield windows.n_samples if is_last else windows.weighed(index + 1)[0]

    def _add(self, done: Filtered, block: Block, first: int, weights: Array) -> None:
        samples, dtype = self._samples, done.values.dtype
        removed = done.values[:, -len(weights) :] * weights.astype(dtype)
        removed *= block.tile.tapers[0][:, None].astype(dtype)
        for number, own, theirs in samples.overlaps(first, first + len(weights)):
            if number not in self._waiting:
                continue
            if number not in self._removed:
                shape = samples.chain.strands[number].span.shape
                self._removed[number] = Removed(Spool(shape, dtype), self._constants(number))
            total = self._removed[number]
            held, places = samples.rows_of(number, block.tile.slices[0])
            part = total.values[held, own]
            part[places >= 0] += removed[places[places >= 0], theirs]
            total.values[held, own] = part
            total.note(done, {place: held.start + i for i, place in enumerate(places.tolist())})


def _filter_window(steps: Sequence[Step], work: tuple[Piece, QuietTimes | None, Block]) -> Filtered:
    """Return the removed part as the values, so that where it is zero the blend is exact."""
    piece, quiet, block = work
    if quiet is not None:
        steps = [_with_noise(step, quiet) for step in steps]
    done = filter_block(steps, (piece, block))
    return replace(done, values=piece.values - done.values)


def measures_blind(step: Step) -> bool:
    """Tell whether a step would look for the quiet of a record by itself."""
    noise = getattr(step.estimator, "noise", None)
    return hasattr(step.estimator, "_inspect") and isinstance(noise, str) and noise == "auto"


def _with_noise(step: Step, evidence: QuietTimes | str) -> Step:
    """Have a step that would look for the quiet by itself use this evidence instead."""
    if not measures_blind(step):
        return step
    estimator = copy(step.estimator)
    estimator.noise = evidence
    return replace(step, estimator=estimator)
